/* Applications that move money, add and do jobs, and read, and that find out what became of each
 * commit in doubt. */
#pragma once

#include "world.h"

/* `pause` is the longest between two tasks of a client. */
void clients_begin(int64_t pause);
void clients_free(void);

int64_t clients_due_at(void);
void clients_step(void);

/* Has each client make one more commit, and then stop with nothing in doubt. */
void clients_wind_down(void);
bool clients_are_done(void);
void clients_resume(void);

/* Reads all the data of a leader that is at rest, and holds it against the books. */
void clients_audit(struct machine *leader);
