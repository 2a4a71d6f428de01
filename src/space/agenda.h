/* When a space next has work: an entry whose time is up, or an index to build or to drop. The space
 * is on its database's agenda under that time, and the work is due once the clock is past it. */
#pragma once

#include "space/space.h"

void agenda_update(struct space *space);
void agenda_leave(struct space *space);

/* For a version that is in its lane. An uncommitted one waits only for the end of a delay that it
 * has inherited. Each does nothing if there is nothing to do. */
void agenda_add_entry(struct space *space, struct entry *entry);
void agenda_remove_entry(struct space *space, struct entry *entry);

/* The next version whose expiry, end of delay or move to the dead letters is due, or NULL.
 * It comes up again until it is changed or parked. */
struct entry *agenda_due_entry(const struct space *space, int64_t now);

/* Sets the due entry aside, until it is unparked or all that are parked are retried. */
void agenda_park(struct space *space, struct entry *entry);
void agenda_unpark(struct space *space, struct entry *entry);
void agenda_retry(struct space *space);

/* Sets a doomed entry that is due aside until it is changed. The space has work at `retry_at`, or
 * sooner if others are stuck already. */
void agenda_mark_stuck(struct space *space, struct entry *entry, int64_t retry_at);

/* Whether any entry may be past its time. */
bool agenda_has_backlog(const struct space *space, int64_t now);
