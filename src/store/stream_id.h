/* The id of a stream's entry: milliseconds, and a sequence number within them. */
#pragma once

#include "base/btree.h"

struct stream_id {
    uint64_t ms;
    uint64_t seq;
};

#define STREAM_ID_MIN ((struct stream_id){0, 0})
#define STREAM_ID_MAX ((struct stream_id){UINT64_MAX, UINT64_MAX})

static inline bool stream_id_equal(struct stream_id a, struct stream_id b) {
    return a.ms == b.ms && a.seq == b.seq;
}

static inline bool stream_id_before(struct stream_id a, struct stream_id b) {
    return a.ms != b.ms ? a.ms < b.ms : a.seq < b.seq;
}

static inline int stream_id_compare(struct stream_id a, struct stream_id b) {
    return (int)stream_id_before(b, a) - (int)stream_id_before(a, b);
}

/* Both return false, and come round to the other end, if there is no such id. */
static inline bool stream_id_increment(struct stream_id *id) {
    return ++id->seq != 0 || ++id->ms != 0;
}

static inline bool stream_id_decrement(struct stream_id *id) {
    return id->seq-- != 0 || id->ms-- != 0;
}

/* For a B-tree in the order of ids, whose values each begin with theirs. */
struct btree_probe stream_id_probe(const struct stream_id *id);
