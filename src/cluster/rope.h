/* A long run of bytes in blocks that never move, so that growing it takes no time to speak of. Like
 * a pile, it does not count towards maxmemory. */
#pragma once

#include "base/bytes.h"

#include <raft.h>

/* A zeroed rope is empty. */
struct rope {
    struct raft_buffer *blocks; /* what each holds */
    size_t count;
    size_t capacity;
    size_t room;    /* left in the last block */
    size_t skipped; /* bytes before the first block's `base` */
    size_t size;
};

/* `text` stays in one piece. */
void rope_append(struct rope *rope, struct bytes text);

/* Removes the first `size` bytes. */
void rope_consume(struct rope *rope, size_t size);

/* Leaves the rope zeroed. */
void rope_free(struct rope *rope);

/* The bytes from `position`, which is less than the size, to the end of their block. */
struct bytes rope_run_at(const struct rope *rope, size_t position);
