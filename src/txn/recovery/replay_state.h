/* One record that is being repeated. For this folder. */
#pragma once

#include "txn/control/statement.h"

/* Sums of two such numbers cannot overflow. */
#define LARGEST_NUMBER (INT64_MAX / 4)

struct replay {
    struct engine *engine;
    struct statement *statement;
    struct decoder input;
    bool has_target;
    int database;
    struct bytes key;
    int64_t clock;
};

static inline bool replay_is_prepared(const struct replay *replay) {
    return txn_is_explicit(replay->statement->txn);
}

static inline bool replay_read_database(struct replay *replay, int *database) {
    uint64_t number = decode_varint(&replay->input);
    *database = (int)(number & INT32_MAX);
    bool exists = number < (uint64_t)replay->engine->database_count;
    if (!exists && number < MOST_DATABASES)
        replay->engine->lacking_database = *database;
    return exists && !replay->input.failed;
}

static inline bool replay_read_key(struct replay *replay, int *database, struct bytes *key) {
    bool is_known = replay_read_database(replay, database);
    *key = decode_string(&replay->input);
    return is_known && !replay->input.failed;
}

/* Repeats an operation on the record's target. False for any other code, as for one that is
 * malformed or not allowed. */
bool replay_on_target(struct replay *replay, uint8_t code);
