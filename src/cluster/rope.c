#include "cluster/rope.h"

#include "base/memory.h"
#include "cluster/pile.h"

enum { BLOCK_SIZE = 1024 * 1024 };

void rope_append(struct rope *rope, struct bytes text) {
    if (text.size == 0)
        return;
    if (text.size > rope->room) {
        rope->room = text.size > BLOCK_SIZE ? text.size : BLOCK_SIZE;
        rope->blocks =
            memory_grow(rope->blocks, &rope->capacity, rope->count + 1, sizeof *rope->blocks);
        rope->blocks[rope->count++] = (struct raft_buffer){pile_alloc(rope->room), 0};
    }
    struct raft_buffer *last = &rope->blocks[rope->count - 1];
    bytes_put((char *)last->base + last->len, text);
    last->len += text.size;
    rope->room -= text.size;
    rope->size += text.size;
}

void rope_consume(struct rope *rope, size_t size) {
    rope->size -= size;
    size_t gone = 0;
    for (; gone < rope->count && rope->blocks[gone].len <= size; gone++) {
        size -= rope->blocks[gone].len;
        raft_free((char *)rope->blocks[gone].base - rope->skipped);
        rope->skipped = 0;
    }
    rope->count -= gone;
    if (rope->count == 0) {
        memory_free(rope->blocks);
        *rope = (struct rope){0};
        return;
    }
    memmove(rope->blocks, rope->blocks + gone, rope->count * sizeof *rope->blocks);
    rope->blocks[0].base = (char *)rope->blocks[0].base + size;
    rope->blocks[0].len -= size;
    rope->skipped += size;
}

void rope_free(struct rope *rope) {
    rope_consume(rope, rope->size);
}

struct bytes rope_run_at(const struct rope *rope, size_t position) {
    const struct raft_buffer *block = rope->blocks;
    for (; position >= block->len; block++)
        position -= block->len;
    return (struct bytes){(const char *)block->base + position, block->len - position};
}
