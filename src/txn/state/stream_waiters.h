/* Statements that wait for a stream to have new entries.
 *
 * A reader is woken once there is an entry after its id. The consumers of a group are woken one at
 * a time, in order of arrival, while the group has entries to deliver; and all at once when it is
 * gone. A change costs O(log n) for each group that is waited on, and for each that is woken. */
#pragma once

#include "store/stream_id.h"
#include "txn/state/statement_state.h"

void stream_waiters_enter_reader(struct statement *statement, int database, struct bytes key,
                                 struct stream_id after);
void stream_waiters_enter_consumer(struct statement *statement, int database, struct bytes key,
                                   struct bytes group);

void stream_waiters_leave(struct statement *statement);

/* After a run: wakes the next consumer wherever it was woken for entries that are still there. */
void stream_waiters_pass_batons(struct statement *statement);

static inline bool is_stream(const struct object *object) {
    return object && object->type == TYPE_STREAM;
}

/* For a committed stream that comes, changes, goes or loses its draft. The key now is, or is about
 * to be, `object`: of any type, or NULL. */
void stream_waiters_note_key(struct engine *engine, int database, struct bytes key,
                             const struct object *object);
/* The same for an uncommitted version, which only dirty readers see. */
void stream_waiters_note_draft(struct engine *engine, int database, struct bytes key,
                               const struct object *object);
void stream_waiters_note_database(struct engine *engine, int database);

/* Room for `count` ids that stay the same through all the statement's runs, for what `$` meant on
 * arrival. `*is_new` tells whether the caller is to fill them in. */
struct stream_id *stream_waiters_marks(struct statement *statement, size_t count, bool *is_new);

/* Appends those ids as text, each after a space; or nothing if the statement has none. */
void stream_waiters_describe_marks(const struct statement *statement, struct buffer *text);
