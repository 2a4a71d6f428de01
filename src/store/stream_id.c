#include "store/stream_id.h"

/* Ids made from the clock fit in one key, so that they are ordered without a look at the value. */
enum { SEQ_BITS = 20, LARGEST_SEQ = (1 << SEQ_BITS) - 1 };

static uint64_t key_of(struct stream_id id) {
    if (id.ms > UINT64_MAX >> SEQ_BITS)
        return UINT64_MAX;
    return id.ms << SEQ_BITS | (id.seq < LARGEST_SEQ ? id.seq : LARGEST_SEQ);
}

static int compare_ids(const void *id, const void *value) {
    return stream_id_compare(*(const struct stream_id *)id, *(const struct stream_id *)value);
}

struct btree_probe stream_id_probe(const struct stream_id *id) {
    uint64_t key = key_of(*id);
    bool may_tie = (key & LARGEST_SEQ) == LARGEST_SEQ;
    return (struct btree_probe){key, may_tie ? compare_ids : NULL, id};
}
