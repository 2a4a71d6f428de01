/* What the stream commands share. As in service/call.h, a function that returns false has replied.
 */
#pragma once

#include "service/call.h"
#include "service/keyspace_events.h"
#include "store/stream_group.h"

/* Reads "ms-seq", or "ms" with `missing_seq`. Replies nothing. */
bool stream_id_parse(struct bytes text, uint64_t missing_seq, struct stream_id *id);

/* Replies that an id is malformed, and returns false. */
bool refuse_stream_id(struct call *call);

/* Argument `position` as an id; the second also takes "-" and "+". */
bool call_stream_id(struct call *call, size_t position, struct stream_id *id);
bool call_stream_bound(struct call *call, size_t position, struct stream_id *id);

/* Whether all arguments from `first` on are ids. They can then be read with stream_id_at. */
bool call_check_stream_ids(struct call *call, size_t first);
struct stream_id stream_id_at(const struct call *call, size_t position);

/* An end of a range, which may be "-", "+" or, after "(", an id that is left out. */
bool call_range_start(struct call *call, size_t position, struct stream_id *id);
bool call_range_end(struct call *call, size_t position, struct stream_id *id);

/* Replies the error, whose text starts with its code, unless the condition holds. */
bool call_require(struct call *call, bool condition, const char *error);

/* Redis's error for a subcommand's options. Returns false. */
bool refuse_subcommand_options(struct call *call);

/* The group of a stream that may be NULL; or NULL, after replying NOGROUP. The second is for a key
 * that is known to exist. */
const struct stream_group *call_find_group(struct call *call, const struct stream *stream,
                                           struct bytes key, struct bytes group);
const struct stream_group *call_find_group_of_key(struct call *call, const struct stream *stream,
                                                  struct bytes key, struct bytes group);

/* Makes the consumer if it is new, and returns whether it was. */
bool consumer_create(struct call *call, const struct pending_edit *series);

/* The same, and notes that it was seen. */
void consumer_attend(struct call *call, const struct pending_edit *series);

/* Ends a series in which the consumer was given entries. */
void consumer_note_activity(struct call *call, const struct pending_edit *series);

/* Whether the transaction and the log can take so many changes of pending entries. */
bool call_has_room_for_deliveries(struct call *call, uint64_t count);

static inline int64_t milliseconds_since(const struct call *call, int64_t time) {
    return call->now > time ? call->now - time : 0;
}

void reply_stream_id(struct reply *reply, struct stream_id id);
void reply_stream_entry(struct reply *reply, const struct stream_entry *entry);

/* An array of the entries in the range. */
void reply_stream_range(struct reply *reply, const struct stream *stream,
                        struct stream_range range);
