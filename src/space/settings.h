/* What TXSPACE.DEFINE says of a space. Zeroed settings are the defaults. */
#pragma once

#include "base/codec.h"
#include "base/random.h"

/* Stored data: never renumber. */
enum locking { LOCKING_PESSIMISTIC, LOCKING_OPTIMISTIC, LOCKING_NONE };

enum { HIGHEST_RATE = 1000000 };

struct space_settings {
    enum locking locking;
    bool locks_whole_space;
    bool has_groups;
    struct bytes group_field;
    int64_t backoff_min; /* 0 for no backoff */
    int64_t backoff_max;
    uint32_t max_attempts; /* 0 for no limit */
    struct bytes dead_letters;
    bool has_jitter;
    uint32_t rate; /* entries in `rate_span` ms; 0 for no limit */
    int64_t rate_span;
    bool has_group_limit; /* other than 1 */
    uint32_t group_limit; /* with that; 0 for none at all */
    bool is_fair;
    bool is_partitioned; /* in a partition, this is a part of it; see txn/entries/parts.h */
};

/* A copy that borrows nothing, in one block for memory_free. */
struct space_settings *settings_clone(const struct space_settings *settings);

bool settings_group_alike(const struct space_settings *a, const struct space_settings *b);

/* Whether they differ at most in what no lock protects: the rate, and what becomes of an entry that
 * is given back. */
bool settings_lock_alike(const struct space_settings *a, const struct space_settings *b);
bool settings_equal(const struct space_settings *a, const struct space_settings *b);

/* The delay after the given attempt, counting from 1. */
int64_t settings_backoff(const struct space_settings *settings, uint32_t attempts,
                         struct random *random);

/* As stored: the fields above up to `dead_letters`, in order, as varints and strings. The rest have
 * operations of their own: see record_settings. */
void settings_encode(const struct space_settings *settings, struct buffer *buffer);

/* Both read the operands of such an operation, and fail the decoder if they are out of range. */
void settings_decode_rate(struct decoder *decoder, struct space_settings *settings);
void settings_decode_group_limit(struct decoder *decoder, struct space_settings *settings);

/* The result borrows from the input. False if malformed. */
bool settings_decode(struct decoder *decoder, struct space_settings *settings);
