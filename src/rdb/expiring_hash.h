/* A hash in which fields have deadlines, in Unix milliseconds.
 *
 *   type          value
 *   Redis's 22    a count; for each field its deadline as a length (0 is none), name and value
 *   Redis's 23    a listpack of name, value and deadline (0 is none)
 *   Redis's 24    the first deadline (8 bytes), and then as 22, with that deadline written as 1
 *   Redis's 25    the first deadline (8 bytes), and then as 23
 *   Valkey's 22   a count; for each field its name, value and deadline (8 bytes; -1 is none) */
#pragma once

#include "rdb/format.h"
#include "rdb/input.h"
#include "store/object.h"

/* That of Redis 7.4. */
enum { RDB_EXPIRING_HASH_VERSION = 12 };

static inline bool rdb_is_expiring_hash(const struct rdb_input *input, uint8_t type) {
    return type >= RDB_EXPIRING_HASH_FIRST &&
           type <= (input->is_valkey ? RDB_EXPIRING_HASH_FIRST : RDB_EXPIRING_HASH_LISTPACK);
}

/* For rdb_read_value, which frees the result if the input has failed. Fields whose time is up are
 * kept. */
struct object *rdb_read_expiring_hash(struct rdb_input *input, uint8_t type);

/* As type RDB_EXPIRING_HASH. Some field has a deadline. */
void rdb_write_expiring_hash(struct buffer *output, const struct object *hash);
