/* Deadlines under locks: the expiry of keys and entries, and the end of delays. Each is a change
 * that locks can hold up. It is then set aside, and taken up again when that lock loosens. */
#pragma once

#include "txn/state/engine_state.h"

/* On a full disk what has expired stays, unseen: reads would wait for the record of its removal. So
 * it does while the engine is paused. The second looks at the journal, and begins such a pause if
 * it must. */
bool expiry_is_paused(const struct engine *engine);
bool expiry_may_remove(struct engine *engine);

/* Each deals with something that is due, or sets it aside. Call expiry_finish afterwards. */
void expiry_attend_to_key(struct engine *engine, struct database *database, struct object *object);
void expiry_attend_to_entry(struct engine *engine, struct space *space, struct entry *entry);

/* Logs what has been removed, and drops the spaces that are left empty. */
void expiry_finish(struct engine *engine);

/* Deals with a few of one space's entries, for a command that is about to look at it. True if any
 * were due: the space may then be gone. */
bool expiry_sweep(struct engine *engine, struct space *space);

/* Offers an entry to waiters, unless it has expired and stays for nobody. Two who lock its id and
 * find it absent would otherwise wake each other for ever. */
void expiry_offer_entry(struct engine *engine, const struct space *space, struct entry *entry);

/* For the lock table's on_loosened. */
void expiry_resume(struct engine *engine, const struct lock *lock);

/* Takes up again all that was set aside while the engine could not log. */
void expiry_resume_all(struct engine *engine);
