/* A whole RDB file, of any version of Redis or Valkey. */
#pragma once

#include "base/buffer.h"
#include "store/object.h"

/* What it points to lasts for one visit. */
struct rdb_key {
    uint64_t database;
    struct bytes name;
    const struct object *value;
    bool has_deadline;
    int64_t deadline; /* in Unix milliseconds; may be long past */
};

struct rdb_visitor {
    void *context;
    /* Returns NULL to go on, or why it cannot take the key, which ends the reading. */
    const char *(*on_key)(void *context, const struct rdb_key *key);
    /* The same for a library of functions. If it is NULL, they are passed over. */
    const char *(*on_library)(void *context, struct bytes code);
    /* Tells, in one line of plain ASCII, of data that the keys do not give. May be NULL. */
    void (*on_omission)(void *context, const char *omission);
};

/* Visits the keys in order. No input can do worse than make it return false, with the cause
 * appended to `problem` as one line of plain ASCII. That names the key, if it is about one. */
bool rdb_read_file(struct bytes file, const struct rdb_visitor *visitor, struct buffer *problem);

/* The same for the start of an append-only file, which may go on with commands. Returns the size of
 * that start, or 0. */
size_t rdb_read_base(struct bytes file, const struct rdb_visitor *visitor, struct buffer *problem);

enum rdb_phase { RDB_CHECKING, RDB_READING, RDB_DONE, RDB_FAILED };

/* rdb_read_file in steps of one key, or one piece of the checksum. Nothing is visited before a step
 * has returned RDB_READING, and the checksum is right by then. The reader borrows its arguments. */
struct rdb_reader *rdb_reader_open(struct bytes file, const struct rdb_visitor *visitor,
                                   struct buffer *problem);
enum rdb_phase rdb_reader_step(struct rdb_reader *reader);
size_t rdb_reader_position(const struct rdb_reader *reader);
void rdb_reader_close(struct rdb_reader *reader);

/* For a file sent to a replica: the database of the commands that follow it. */
uint64_t rdb_reader_stream_database(const struct rdb_reader *reader);
