/* Reading a stream's entries. */
#include "store/stream_parts.h"

const struct stream *stream_of(const struct object *object) {
    return object ? payload_body(object) : NULL;
}

void stream_clone(struct stream *clone, const struct stream *stream) {
    *clone = *stream;
    clone->blocks = btree_clone(&stream->blocks);
    clone->groups = btree_clone(&stream->groups);
}

void stream_clear(struct stream *stream) {
    btree_clear(&stream->blocks);
    btree_clear(&stream->groups);
}

size_t stream_memory(const struct stream *stream) {
    return stream->block_memory + stream->group_memory + btree_memory(&stream->blocks) +
           btree_memory(&stream->groups);
}

struct stream_entry stream_first(const struct stream *stream) {
    const struct stream_block *block = stream_block_at(stream, 0);
    return block_read(block, block->first).entry;
}

struct stream_entry stream_last(const struct stream *stream) {
    const struct stream_block *block = stream_block_at(stream, stream->blocks.count - 1);
    return block_read(block, block->last).entry;
}

struct stream_id stream_first_id(const struct stream *stream) {
    return stream->length > 0 ? stream_first(stream).id : STREAM_ID_MIN;
}

bool stream_has_entry_after(const struct stream *stream, struct stream_id id) {
    return stream->length > 0 && stream_id_before(id, stream_last(stream).id);
}

/* How many blocks begin with `id` or before it. The last of them is the one that may have it. */
static size_t count_blocks_up_to(const struct stream *stream, struct stream_id id) {
    if (!stream_id_increment(&id))
        return stream->blocks.count;
    struct btree_probe probe = stream_id_probe(&id);
    return btree_lower_bound(&stream->blocks, &probe);
}

bool stream_locate(const struct stream *stream, struct stream_id id, size_t *position,
                   uint32_t *offset) {
    size_t count = count_blocks_up_to(stream, id);
    if (count == 0)
        return false;
    const struct stream_block *block = stream_block_at(stream, count - 1);
    *position = count - 1;
    *offset = block_seek(block, id);
    return *offset < block->size && stream_id_equal(block_read(block, *offset).entry.id, id);
}

bool stream_find(const struct stream *stream, struct stream_id id, struct stream_entry *entry) {
    size_t position = 0;
    uint32_t offset = 0;
    if (!stream_locate(stream, id, &position, &offset))
        return false;
    if (entry)
        *entry = block_read(stream_block_at(stream, position), offset).entry;
    return true;
}

struct walk {
    struct stream_range range;
    stream_visitor *visit;
    void *context;
    uint64_t count;
};

/* These three return false when the walk is over. */
static bool step(struct walk *walk, const struct stream_entry *entry) {
    walk->count++;
    return (!walk->visit || walk->visit(walk->context, entry)) && walk->count < walk->range.limit;
}

static bool walk_forwards(struct walk *walk, const struct stream_block *block) {
    if (!walk->visit && block->count < walk->range.limit - walk->count &&
        stream_id_before(walk->range.low, block->base) &&
        stream_id_before(block_final_id(block), walk->range.high)) {
        walk->count += block->count;
        return true;
    }
    for (uint32_t offset = block_seek(block, walk->range.low); offset <= block->last;) {
        struct block_slot slot = block_read(block, offset);
        if (stream_id_before(walk->range.high, slot.entry.id) ||
            (!slot.is_removed && !step(walk, &slot.entry)))
            return false;
        offset = slot.next;
    }
    return true;
}

static bool walk_backwards(struct walk *walk, const struct stream_block *block) {
    uint32_t offsets[BLOCK_MAX_ENTRIES];
    size_t count = 0;
    for (uint32_t offset = block_seek(block, walk->range.low); offset <= block->last;) {
        struct block_slot slot = block_read(block, offset);
        if (stream_id_before(walk->range.high, slot.entry.id))
            break;
        if (!slot.is_removed)
            offsets[count++] = offset;
        offset = slot.next;
    }
    while (count > 0) {
        struct block_slot slot = block_read(block, offsets[--count]);
        if (!step(walk, &slot.entry))
            return false;
    }
    return stream_id_before(walk->range.low, block->base);
}

uint64_t stream_each(const struct stream *stream, struct stream_range range, stream_visitor *visit,
                     void *context) {
    if (range.limit == 0)
        return 0;
    struct walk walk = {range, visit, context};
    size_t count = count_blocks_up_to(stream, range.is_reversed ? range.high : range.low);
    struct btree_cursor cursor =
        btree_seek(&stream->blocks, range.is_reversed || count == 0 ? count : count - 1);
    const struct btree_item *item = NULL;
    if (range.is_reversed) {
        while ((item = btree_previous(&cursor)) && walk_backwards(&walk, item->value))
            continue;
    } else {
        while ((item = btree_next(&cursor)) && walk_forwards(&walk, item->value))
            continue;
    }
    return walk.count;
}

struct stream_range stream_block_range(const struct stream *stream, size_t position) {
    const struct stream_block *block = stream_block_at(stream, position);
    return (struct stream_range){block_read(block, block->first).entry.id,
                                 block_read(block, block->last).entry.id, block->count};
}
