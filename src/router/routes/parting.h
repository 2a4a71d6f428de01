/* The end of a client: its waits are cancelled, and its transaction is rolled back everywhere. */
#pragma once

#include "router/errands/errand.h"

/* These are the functions of struct proxy. */
bool parting_lets_go(struct client *client);
void parting_on_end(struct client *client);
void parting_unblock(struct client *client, bool with_error);

/* As `after` of a client's errand. */
void parting_after_errand(struct route *route);

/* For RESET. False if that takes an errand, which has begun. */
bool parting_reset(struct route *route);
