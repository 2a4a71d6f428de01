/* Growable bytes on libraft's heap. Like libraft's own copy of the log, they do not count towards
 * maxmemory: making a snapshot must not evict keys or have writes refused. */
#pragma once

#include "base/bytes.h"

/* A zeroed pile is empty. `data` is for raft_free. */
struct pile {
    char *data;
    size_t size;
    size_t capacity;
};

/* Never returns NULL. */
void *pile_alloc(size_t size);

void pile_append(struct pile *pile, struct bytes text);

/* Removes the first `size` bytes, and gives their memory back. */
void pile_consume(struct pile *pile, size_t size);

/* Leaves the pile zeroed. */
void pile_free(struct pile *pile);

static inline struct bytes pile_slice(const struct pile *pile, size_t start, size_t end) {
    return start < end ? (struct bytes){pile->data + start, end - start} : (struct bytes){0};
}
