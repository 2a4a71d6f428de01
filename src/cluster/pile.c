#include "cluster/pile.h"

#include "base/logger.h"

#include <raft.h>
#include <stdlib.h>

static void *resize(void *block, size_t size) {
    block = raft_realloc(block, size);
    if (!block) {
        logger_write(LOGGER_WARNING, "Out of memory for %zu bytes of the replicated log", size);
        abort();
    }
    return block;
}

void *pile_alloc(size_t size) {
    return resize(NULL, size);
}

void pile_append(struct pile *pile, struct bytes text) {
    if (!pile->data || pile->capacity - pile->size < text.size) {
        pile->capacity = pile->size + pile->size / 2 + text.size + 1;
        pile->data = resize(pile->data, pile->capacity);
    }
    bytes_put(pile->data + pile->size, text);
    pile->size += text.size;
}

void pile_free(struct pile *pile) {
    raft_free(pile->data);
    *pile = (struct pile){0};
}
