/* When a space next has work: an entry whose time is up, or an index to build or to drop. The space
 * is on its database's agenda under that time, and the work is due once the clock is past it. */
#pragma once

#include "space/space.h"

void agenda_update(struct space *space);
void agenda_leave(struct space *space);

/* For a committed entry. Each does nothing if there is nothing to do. */
void agenda_add_entry(struct space *space, struct entry *entry);
void agenda_remove_entry(struct space *space, struct entry *entry);

/* The committed entry that has waited longest for its expiry, the end of its delay or its move to
 * the dead letters; NULL if there is none, or the space is paused. */
struct entry *agenda_due_entry(const struct space *space, int64_t now);

/* Whether any committed entry may be past its time. */
bool agenda_has_backlog(const struct space *space, int64_t now);
