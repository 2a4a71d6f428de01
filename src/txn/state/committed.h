/* Changing committed data, with all that has to hear of it: snapshots, waiters and the observer.
 *
 * A space that exists only by uncommitted entries lies in the database as a hollow one, so that
 * several transactions can make it at once. It goes when it has neither substance nor drafts. */
#pragma once

#include "txn/state/engine_state.h"

/* The space under that name, hollow and expired ones too; or NULL. */
struct space *committed_space(const struct engine *engine, int database, struct bytes key);

/* As database_replace. Spaces gain and lose their names here. */
void committed_replace_key(struct engine *engine, struct database *database, struct object *object,
                           struct object *successor, uint64_t hash);

void committed_announce_key(struct engine *engine, int database, struct bytes key,
                            enum key_event event);

/* For the observer's functions of the same names. */
void committed_announce_space_shift(struct engine *engine, const struct space *space);
void committed_announce_drafts_end(struct engine *engine, uint64_t txn, bool is_commit);

/* Removes a key that nobody has locked, and notes that in the engine's own record. */
void committed_remove_key(struct engine *engine, struct database *database, struct object *object,
                          enum key_event event);

/* Call it before the committed entries, settings or indexes of a space change. */
void committed_will_change(struct space *space);

/* Call it before `after` takes the place of `before`. It includes committed_will_change. */
void committed_announce_entry(struct engine *engine, struct space *space,
                              const struct entry *before, const struct entry *after,
                              bool before_has_expired);

/* As space_replace, and wakes those who wait for `successor`. */
void committed_replace_entry(struct engine *engine, struct space *space, struct entry *entry,
                             struct entry *successor, uint64_t hash);

/* Call it after a space has lost or gained an entry, a draft or its settings. */
void committed_review_space(struct engine *engine, struct space *space);

/* Removes those of the reviewed spaces that are left with nothing. */
void committed_settle_spaces(struct engine *engine);
