/* A stream in Redis's format. All counts and the parts of an id are lengths; a raw id is 16 bytes,
 * high byte first, and a time 8 bytes. (2) and (3) mark what came with those versions.
 *
 *   stream    count, nodes; length, last id; (2) first id, greatest deleted id, entries added;
 *             count, groups
 *   node      a string that is a raw id, the base; a string that is a listpack of: the counts of
 *             entries and of deleted ones, a count of names, those names, 0, and the entries
 *   entry     flags, the two parts of its id less the base's, its fields, the count of its items
 *   fields    values for the node's names; or a count, and then names and values
 *   group     name, last id, (2) entries read; count, and for each pending entry a raw id, a time
 *             and its deliveries; count, consumers
 *   consumer  name, time seen, (3) time active; count, the raw ids of its pending entries */
#pragma once

#include "rdb/format.h"
#include "rdb/input.h"
#include "store/object.h"

enum {
    RDB_WRITTEN_STREAM = RDB_STREAM_SECOND, /* the newest that Redis 7.0 takes */
    RDB_WRITTEN_STREAM_VERSION = 10,        /* the least that a payload or file with it has */
    RDB_RAW_ID_SIZE = 16,
    RDB_TIME_SIZE = 8,
};

enum rdb_entry_flag { RDB_ENTRY_IS_DELETED = 1, RDB_ENTRY_HAS_SAME_NAMES = 2 };

static inline bool rdb_is_stream(uint8_t type) {
    return type == RDB_STREAM_FIRST || type == RDB_STREAM_SECOND || type == RDB_STREAM;
}

/* Takes one of the three types. For rdb_read_value, which frees the result if the input fails. */
struct object *rdb_read_stream(struct rdb_input *input, uint8_t type);

/* Appends the value of an RDB_WRITTEN_STREAM, without its type. To write other data as a stream,
 * build one with edit_scratch and store/stream.h. */
void rdb_write_stream(struct buffer *output, const struct object *object);
