/* Writing a whole RDB file, in the lowest version from 11 up that can hold its values. */
#pragma once

#include "base/buffer.h"
#include "store/object.h"

enum { RDB_USUAL_FILE_VERSION = 11 };

struct rdb_writer {
    int file;  /* empty at first, and open for reading too */
    int error; /* the first errno value, after which nothing is written */
    int version;
    int database; /* of the latest key, or -1 */
    uint64_t size;
    struct buffer pending;
    struct buffer payload;
};

struct rdb_writer rdb_writer_begin(int file);

void rdb_writer_add_library(struct rdb_writer *writer, struct bytes code);

/* `value` is not a space. Returns the version that it needs. */
int rdb_writer_add_key(struct rdb_writer *writer, int database, struct bytes key,
                       const struct object *value, int64_t deadline);

/* Completes and syncs the file, and frees the writer. Returns 0 or an errno value. */
int rdb_writer_end(struct rdb_writer *writer);
