/* Statements that wait for data, in a wait queue for each key.
 *
 * Those who would lock what they find are woken one at a time, in order of arrival. The one that is
 * woken holds a baton, and passes it on after its run if the data is still to be had. So one write
 * wakes one taker. A statement leaves all wait queues when it is woken, and keeps its place if it
 * comes back. */
#pragma once

#include "space/template.h"
#include "txn/state/statement_state.h"

enum waiter_kind {
    WAITER_OBSERVER, /* locks nothing: all are woken, by uncommitted entries too */
    WAITER_READER,
    WAITER_TAKER,     /* unless it names an id, only an entry whose turn it is will do */
    WAITER_INSIDER,   /* takes from groups in which it has turns of its own: any change wakes it */
    WAITER_HELD_BACK, /* by a pause or a rate: woken one by one, for as long as neither does */
    WAITER_FOR_LIST,
    WAITER_FOR_ZSET,
    WAITER_KINDS,
};

/* `template` is NULL for the last four kinds. */
void waiters_enter(struct statement *statement, int database, struct bytes key,
                   enum waiter_kind kind, const struct template *template);

/* For a taker that a pause or a rate holds back, until the steady clock is past `end`. */
void waiters_enter_held_back(struct statement *statement, int database, struct bytes key,
                             enum waiter_kind kind, int64_t end);

/* Whether the time of such takers has come, and only the engine's next tick will tell them. */
bool waiters_are_overdue(const struct engine *engine, int database, struct bytes key);

/* For a statement that is queued for an entry only because it matched: it is woken when no version
 * matches `template` any more, or without one at any change of the entry. A batch is woken
 * only in an entry's own queue, once that has no draft: it changes drafts before it waits, so two
 * would wake each other for ever. */
void waiters_seek(struct statement *statement, const struct template *template);

void waiters_leave(struct statement *statement);
void waiters_pass_baton(struct statement *statement);

/* An id has no draft now, and `entry` (maybe NULL) is its committed version. */
void waiters_note_entry(struct engine *engine, struct space *space, struct bytes id,
                        struct entry *entry);

/* A committed entry has had its turn come, or its lock loosened. NULL tells only insiders. */
void waiters_offer_entry(struct engine *engine, const struct space *space, struct entry *entry);

void waiters_note_draft(struct engine *engine, const struct entry_draft *draft);

/* Whether both hold the same space, which had not expired: a new time to live is no news. Either
 * may be NULL. */
static inline bool waiters_see_same(const struct engine *engine, const struct object *object,
                                    const struct object *successor) {
    return space_of(object) && space_of(object) == space_of(successor) &&
           !(object->has_deadline && engine->now > object_deadline(object));
}

/* A committed key may hold something new. */
void waiters_note_key(struct engine *engine, int database, struct bytes key);
void waiters_note_key_draft(struct engine *engine, const struct key_draft *draft);
void waiters_note_database(struct engine *engine, int database);

/* The space under a name, or its settings, have changed, so those who queue for it or for one of
 * its entries may need another lock now, or none. */
void waiters_note_settings(struct engine *engine, int database, struct bytes key);

/* The name may have become or ceased to be a PARTITIONED space, so routers have to wait elsewhere.
 */
void waiters_note_part(struct engine *engine, int database, struct bytes key);

size_t waiters_count(const struct engine *engine, int database, struct bytes key);

/* Visits the keys in which it waits for an entry, until the visitor returns false; it then does so
 * too. All who wait in one key share the bytes of `key`. */
bool waiters_each_space(const struct statement *statement,
                        bool (*visit)(void *context, int database, struct bytes key),
                        void *context);
