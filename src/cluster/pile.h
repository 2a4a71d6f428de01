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

/* Leaves the pile zeroed. */
void pile_free(struct pile *pile);
