/* How many entries a group has read, and has yet to read. A stream only counts what was ever added,
 * so neither can be told across a gap that XDEL has left. */
#include "store/stream_group.h"

static bool has_deleted(const struct stream *stream) {
    return !stream_id_equal(stream->history.max_deleted_id, STREAM_ID_MIN);
}

static bool has_gap_from(const struct stream *stream, struct stream_id id) {
    return has_deleted(stream) && !stream_id_before(stream->history.max_deleted_id, id);
}

int64_t stream_count_added_up_to(const struct stream *stream, struct stream_id id) {
    const struct stream_history *history = &stream->history;
    struct stream_id first = stream_first_id(stream);
    if (stream->length == 0 && !stream_id_before(history->last_id, id))
        return (int64_t)history->entries_added;
    if (stream_id_before(id, history->max_deleted_id) && !stream_id_equal(id, STREAM_ID_MIN))
        return STREAM_UNKNOWN;
    if (stream_id_equal(id, history->last_id))
        return (int64_t)history->entries_added;
    if (stream_id_before(first, id) || has_gap_from(stream, first))
        return STREAM_UNKNOWN;
    return (int64_t)(history->entries_added - stream->length + stream_id_equal(id, first));
}

/* Whether entries that the group had not read have been trimmed away. */
static bool has_missed_entries(const struct stream *stream, const struct group_position *position) {
    return (uint64_t)position->entries_read < stream->history.entries_added - stream->length &&
           stream_id_before(position->last_id, stream_first_id(stream));
}

void stream_advance(const struct stream *stream, struct group_position *position,
                    struct stream_id id) {
    bool can_count_on = position->entries_read >= 0 && position->entries_read < INT64_MAX &&
                        !has_gap_from(stream, position->last_id) &&
                        !has_missed_entries(stream, position);
    position->entries_read =
        can_count_on ? position->entries_read + 1 : stream_count_added_up_to(stream, id);
    if (position->entries_read < 0)
        position->entries_read = STREAM_UNKNOWN;
    position->last_id = id;
}

int64_t stream_lag(const struct stream *stream, const struct group_position *position) {
    struct stream_id first = stream_first_id(stream);
    if (stream->length == 0 ||
        (stream_id_before(position->last_id, first) && !has_gap_from(stream, first)))
        return (int64_t)stream->length;
    int64_t read = position->entries_read;
    if (read == STREAM_UNKNOWN || has_gap_from(stream, position->last_id))
        read = stream_count_added_up_to(stream, position->last_id);
    if (read == STREAM_UNKNOWN)
        return STREAM_UNKNOWN;
    /* ENTRIESREAD may claim more than there ever were. */
    uint64_t added = stream->history.entries_added;
    return added > (uint64_t)read ? (int64_t)(added - (uint64_t)read) : 0;
}
