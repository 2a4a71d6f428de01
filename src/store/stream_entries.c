/* Changing a stream's entries. */
#include "base/memory.h"
#include "store/stream_change.h"
#include "store/stream_parts.h"
#include "store/successor.h"

#include <assert.h>

/* So many are quickly freed one by one. */
enum { FEW_BLOCKS = 64 };

void stream_create(struct edit *edit) {
    assert(!edit->object);
    stream_change_begin(edit, &(struct stream_change){CHANGE_STREAM_CREATE});
    struct payload_shape shape = {TYPE_STREAM, true, sizeof(struct stream)};
    struct object *successor = payload_successor(edit, shape, NO_DEADLINE);
    *(struct stream *)payload_body(successor) =
        (struct stream){{.type = &block_tree}, {.type = &stream_group_tree}};
    edit->editor->replace(edit, successor);
}

static struct btree_item item_of(struct stream_block *block) {
    return (struct btree_item){stream_id_probe(&block->base).key, block};
}

static struct stream_block *move_block(struct stream *stream, size_t position, size_t capacity) {
    const struct stream_block *block = stream_block_at(stream, position);
    struct stream_block *copy = block_copy(block, capacity);
    stream->block_memory += memory_size(copy) - memory_size(block);
    btree_replace_at(&stream->blocks, position, item_of(copy));
    return copy;
}

/* The block, not shared, and with room for `extra` more bytes. */
static struct stream_block *own_block(struct stream *stream, size_t position, size_t extra) {
    struct stream_block *block = btree_own_at(&stream->blocks, position);
    size_t capacity = block_capacity(block);
    if (block->size + extra > capacity)
        return move_block(stream, position, block->size + extra + block->size / 2);
    return block->references > 1 ? move_block(stream, position, capacity) : block;
}

/* No more is added to the last block, so it gives up its spare room. */
static void seal_last_block(struct stream *stream) {
    const struct stream_block *block = stream_last_block(stream);
    if (block && block_capacity(block) - block->size > block->size / 16)
        move_block(stream, stream->blocks.count - 1, block->size);
}

static void append_block(struct stream *stream, const struct stream_addition *addition) {
    seal_last_block(stream);
    struct stream_block *block = block_new(block_room_for(addition));
    block_append(block, addition);
    stream->block_memory += memory_size(block);
    btree_insert_at(&stream->blocks, stream->blocks.count, item_of(block));
}

void stream_append_placed(struct edit *edit, const struct stream_addition *addition) {
    struct buffer *redo = edit->editor->prepare(edit, true);
    if (redo)
        stream_change_encode_addition(redo, addition);
    struct stream *stream = stream_in(edit);
    if (addition->placement == PLACED_IN_NEW_BLOCK)
        append_block(stream, addition);
    else
        block_append(own_block(stream, stream->blocks.count - 1, block_room_for(addition)),
                     addition);
    stream->length++;
    stream->history.entries_added++;
    stream->history.last_id = addition->id;
    edit_offer(edit);
}

void stream_append(struct edit *edit, struct stream_addition *addition,
                   struct stream_limits limits) {
    const struct stream_block *block = stream_last_block(stream_of(edit->object));
    addition->placement = block ? block_place(block, addition, limits) : PLACED_IN_NEW_BLOCK;
    stream_append_placed(edit, addition);
}

static void remove_block(struct stream *stream, size_t position) {
    const struct stream_block *block = stream_block_at(stream, position);
    stream->length -= block->count;
    stream->block_memory -= memory_size(block);
    btree_remove_at(&stream->blocks, position);
}

bool stream_remove(struct edit *edit, struct stream_id id) {
    size_t position = 0;
    uint32_t offset = 0;
    if (!stream_locate(stream_of(edit->object), id, &position, &offset))
        return false;
    stream_change_begin(edit, &(struct stream_change){CHANGE_STREAM_REMOVE, {id.ms, id.seq}});
    struct stream *stream = stream_in(edit);
    if (stream_block_at(stream, position)->count == 1) {
        remove_block(stream, position);
    } else {
        block_remove(own_block(stream, position, 0), offset);
        stream->length--;
    }
    if (stream_id_before(stream->history.max_deleted_id, id))
        stream->history.max_deleted_id = id;
    return true;
}

/* Keeps the blocks that have the last `count` entries, and leaves the rest to base/reclaim.h. */
static void keep_last_blocks(struct stream *stream, uint64_t count) {
    struct btree whole = stream->blocks;
    stream->blocks = (struct btree){.type = &block_tree};
    stream->length = stream->block_memory = 0;
    for (struct btree_cursor cursor = btree_seek(&whole, whole.count); stream->length < count;) {
        struct stream_block *block = btree_previous(&cursor)->value;
        btree_insert_at(&stream->blocks, 0, item_of(block));
        stream->length += block->count;
        stream->block_memory += memory_size(block);
    }
    btree_clear(&whole);
}

void stream_remove_first(struct edit *edit, uint64_t count) {
    stream_change_begin(edit, &(struct stream_change){CHANGE_STREAM_TRIM, {count}});
    struct stream *stream = stream_in(edit);
    uint64_t kept = stream->length - count;
    if (kept < count && stream->blocks.count > FEW_BLOCKS)
        keep_last_blocks(stream, kept);
    while (stream->length > kept && stream->length - stream_block_at(stream, 0)->count >= kept)
        remove_block(stream, 0);
    if (stream->length == kept)
        return;
    for (struct stream_block *block = own_block(stream, 0, 0); stream->length > kept;
         stream->length--)
        block_remove(block, block->first);
}

static uint64_t count_before(const struct stream_block *block, struct stream_id id) {
    uint64_t count = 0;
    for (uint32_t offset = block->first; offset <= block->last;) {
        struct block_slot slot = block_read(block, offset);
        if (!stream_id_before(slot.entry.id, id))
            break;
        count += !slot.is_removed;
        offset = slot.next;
    }
    return count;
}

static uint64_t count_trimmed(const struct stream *stream, const struct stream_trim *trim) {
    if (!trim->is_approximate && trim->max_length != UINT64_MAX)
        return stream->length > trim->max_length ? stream->length - trim->max_length : 0;
    uint64_t count = 0;
    struct btree_cursor cursor = btree_seek(&stream->blocks, 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
        const struct stream_block *block = item->value;
        if (block->count > trim->limit - count)
            break;
        bool goes_whole = stream->length - count - block->count >= trim->max_length ||
                          stream_id_before(block_final_id(block), trim->min_id);
        if (!goes_whole) {
            uint64_t part = trim->is_approximate ? 0 : count_before(block, trim->min_id);
            if (part < block->count)
                return count + part;
        }
        count += block->count;
    }
    return count;
}

uint64_t stream_trim(struct edit *edit, const struct stream_trim *trim) {
    uint64_t count = count_trimmed(stream_of(edit->object), trim);
    if (count > 0)
        stream_remove_first(edit, count);
    return count;
}

bool stream_allows_history(const struct stream *stream, const struct stream_history *history) {
    return !stream_has_entry_after(stream, history->last_id) &&
           history->entries_added >= stream->length;
}

void stream_set_history(struct edit *edit, const struct stream_history *history) {
    struct stream_change change = stream_change_of_history(history);
    stream_change_begin(edit, &change);
    stream_in(edit)->history = *history;
}
