/* A whole stream as changes, in slices. It is described in parts: first its entries, and then each
 * group. Progress holds the number of the part, above how many steps of that are done. */
#include "store/change.h"
#include "store/stream_change.h"
#include "store/stream_parts.h"

enum { STEP_BITS = 32 };

struct slice {
    struct buffer *redo;
    size_t end;  /* the size of `redo` at which it is full */
    size_t done; /* steps of the part in hand */
};

static bool is_full(const struct slice *slice) {
    return slice->redo->size >= slice->end;
}

static void describe_entry(const struct stream_entry *entry, bool begins_block,
                           struct buffer *redo) {
    struct stream_fields fields;
    stream_fields_open(&fields, entry);
    struct stream_addition addition = {entry->id, NULL, fields.left, PLACED_IN_NEW_BLOCK};
    if (!begins_block)
        addition.placement = entry->names ? PLACED_WITH_SAME_NAMES : PLACED_WITH_OWN_NAMES;
    stream_change_encode_placement(redo, &addition);
    for (struct element field; stream_fields_next(&fields, &field);) {
        if (addition.placement != PLACED_WITH_SAME_NAMES)
            encode_string(redo, field.name);
        encode_string(redo, field.value);
    }
}

/* Removed entries are added and removed again: later changes may rest on their names. */
static void describe_block(const struct stream_block *block, struct buffer *redo) {
    uint32_t start = block_start(block);
    for (uint32_t offset = start; offset < block->size;) {
        struct block_slot slot = block_read(block, offset);
        describe_entry(&slot.entry, offset == start, redo);
        offset = slot.next;
    }
    for (uint32_t offset = start; block->removed > 0 && offset < block->size;) {
        struct block_slot slot = block_read(block, offset);
        struct stream_id id = slot.entry.id;
        if (slot.is_removed)
            stream_change_encode(redo,
                                 &(struct stream_change){CHANGE_STREAM_REMOVE, {id.ms, id.seq}});
        offset = slot.next;
    }
}

/* These return true when their part is complete. Here a step is a block. */
static bool describe_entries(const struct stream *stream, struct slice *slice) {
    if (slice->done == 0) {
        change_encode(slice->redo, &(struct change){CHANGE_DELETE});
        stream_change_encode(slice->redo, &(struct stream_change){CHANGE_STREAM_CREATE});
    }
    while (slice->done < stream->blocks.count) {
        describe_block(stream_block_at(stream, slice->done++), slice->redo);
        if (is_full(slice))
            return false;
    }
    struct stream_change change = stream_change_of_history(&stream->history);
    stream_change_encode(slice->redo, &change);
    return true;
}

/* A consumer is a step, and so is each of its pending entries. `skipped` of these are done. */
static bool describe_consumer(struct bytes group, const struct stream_consumer *consumer,
                              size_t skipped, struct slice *slice) {
    struct bytes name = consumer_name_text(consumer->name);
    if (skipped == 0) {
        struct stream_change change = stream_change_of_consumer(group, name, consumer->times);
        stream_change_encode(slice->redo, &change);
        slice->done++;
    }
    if (consumer->pending.count == 0)
        return !is_full(slice);
    /* Long names must not be repeated for every few entries. */
    size_t grace = 2 * (group.size + name.size);
    stream_change_encode(slice->redo,
                         &(struct stream_change){CHANGE_PENDING, .names = {group, name}});
    size_t least_end = slice->redo->size + grace;
    struct btree_cursor cursor = btree_seek(&consumer->pending, skipped > 0 ? skipped - 1 : 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
        const struct stream_pending *pending = item->value;
        stream_change_add_step(slice->redo, STEP_PUT, pending->delivery);
        slice->done++;
        if (is_full(slice) && slice->redo->size >= least_end)
            break;
    }
    return !is_full(slice);
}

static bool describe_group(const struct stream_group *group, struct slice *slice) {
    struct bytes name = stream_group_name(group);
    if (slice->done == 0) {
        struct stream_change change = stream_change_of_group(name, group->position);
        stream_change_encode(slice->redo, &change);
    }
    size_t skipped = slice->done;
    struct btree_cursor cursor = btree_seek(&group->consumers, 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
        const struct stream_consumer *consumer = item->value;
        size_t steps = 1 + consumer->pending.count;
        if (skipped < steps && !describe_consumer(name, consumer, skipped, slice))
            break;
        skipped -= skipped < steps ? skipped : steps;
    }
    return slice->done == group->consumers.count + group->pending.count;
}

bool stream_redo_describe(const struct stream *stream, size_t *progress, size_t budget,
                          struct buffer *redo) {
    size_t part = *progress >> STEP_BITS;
    struct slice slice = {redo, budget < SIZE_MAX - redo->size ? redo->size + budget : SIZE_MAX,
                          *progress & UINT32_MAX};
    while (part == 0 ? describe_entries(stream, &slice)
                     : describe_group(btree_at(&stream->groups, part - 1).value, &slice)) {
        slice.done = 0;
        if (++part > stream->groups.count || is_full(&slice))
            break;
    }
    *progress = part << STEP_BITS | slice.done;
    return part > stream->groups.count;
}
