/* Repeating the stored changes of a stream. Each function is false if its change does not fit. */
#include "base/memory.h"
#include "store/stream_change.h"
#include "store/stream_parts.h"

static struct stream_id id_in(const struct stream_change *change, size_t first) {
    return (struct stream_id){change->numbers[first], change->numbers[first + 1]};
}

/* For a number that is stored plus one. */
static bool is_known_or_unknown(uint64_t number) {
    return number <= (uint64_t)INT64_MAX + 1;
}

static bool can_follow(const struct stream *stream, const struct stream_addition *addition) {
    const struct stream_block *block = stream_last_block(stream);
    if (stream->history.entries_added == UINT64_MAX || stream_id_equal(addition->id, STREAM_ID_MIN))
        return false;
    if (addition->placement == PLACED_IN_NEW_BLOCK)
        return !block || stream_id_before(stream_last(stream).id, addition->id);
    return block && stream_id_before(block_final_id(block), addition->id) &&
           block->count + block->removed < BLOCK_MAX_ENTRIES &&
           block->size + block_room_for(addition) < STREAM_ENTRY_MAX_SIZE &&
           (addition->placement == PLACED_WITH_OWN_NAMES ||
            addition->count == block_name_count(block));
}

static bool apply_addition(struct edit *edit, const struct stream_change *change,
                           struct decoder *operands, enum stream_placement placement) {
    size_t count = change->numbers[2];
    if (count == 0 || count > operands->rest.size)
        return false;
    struct bytes *texts = memory_zalloc(2 * count * sizeof *texts);
    size_t step = placement == PLACED_WITH_SAME_NAMES ? 2 : 1;
    for (size_t i = step - 1; i < 2 * count; i += step)
        texts[i] = decode_string(operands);
    struct stream_addition addition = {id_in(change, 0), texts, count, placement};
    bool fits = !operands->failed && stream_addition_size(&addition) <= STREAM_ENTRY_MAX_SIZE &&
                can_follow(stream_of(edit->object), &addition);
    if (fits)
        stream_append_placed(edit, &addition);
    memory_free(texts);
    return fits;
}

static bool apply_steps(struct pending_edit *series, bool has_consumer, struct decoder *operands) {
    for (uint8_t step = 0; (step = decode_byte(operands)) != STEP_END;) {
        struct stream_delivery delivery = {0};
        delivery.id.ms = decode_varint(operands);
        delivery.id.seq = decode_varint(operands);
        if (step == STEP_REMOVE && !operands->failed && pending_remove(series, delivery.id))
            continue;
        delivery.time = (int64_t)decode_varint(operands);
        delivery.count = decode_varint(operands);
        if (step != STEP_PUT || operands->failed || !has_consumer || delivery.time < 0)
            return false;
        pending_put(series, delivery);
    }
    return !operands->failed;
}

static bool apply_to_group(struct edit *edit, const struct stream_change *change,
                           struct decoder *operands) {
    const struct bytes *names = change->names;
    const struct stream_group *group = stream_find_group(stream_of(edit->object), names[0]);
    if (!group)
        return false;
    bool has_consumer = stream_find_consumer(group, names[1]) != NULL;
    switch (change->code) {
    case CHANGE_GROUP_REMOVE:
        stream_remove_group(edit, names[0]);
        return true;
    case CHANGE_CONSUMER_PUT:
        if (!is_known_or_unknown(change->numbers[0]) || !is_known_or_unknown(change->numbers[1]))
            return false;
        stream_put_consumer(edit, names[0], names[1],
                            (struct consumer_times){(int64_t)(change->numbers[0] - 1),
                                                    (int64_t)(change->numbers[1] - 1)});
        return true;
    case CHANGE_CONSUMER_REMOVE:
        if (has_consumer)
            stream_remove_consumer(edit, names[0], names[1]);
        return has_consumer;
    default:
        return apply_steps(&(struct pending_edit){edit, names[0], names[1]}, has_consumer,
                           operands);
    }
}

static bool apply_to_stream(struct edit *edit, const struct stream_change *change,
                            struct decoder *operands) {
    const struct stream *stream = stream_of(edit->object);
    struct stream_history history = {id_in(change, 0), id_in(change, 2), change->numbers[4]};
    switch (change->code) {
    case CHANGE_STREAM_ADD_BLOCK:
        return apply_addition(edit, change, operands, PLACED_IN_NEW_BLOCK);
    case CHANGE_STREAM_ADD:
        return apply_addition(edit, change, operands, PLACED_WITH_OWN_NAMES);
    case CHANGE_STREAM_ADD_VALUES:
        return apply_addition(edit, change, operands, PLACED_WITH_SAME_NAMES);
    case CHANGE_STREAM_REMOVE:
        return stream_remove(edit, id_in(change, 0));
    case CHANGE_STREAM_TRIM:
        if (change->numbers[0] > stream->length)
            return false;
        stream_remove_first(edit, change->numbers[0]);
        return true;
    case CHANGE_STREAM_HISTORY:
        if (!stream_allows_history(stream, &history))
            return false;
        stream_set_history(edit, &history);
        return true;
    case CHANGE_GROUP_PUT:
        if (!is_known_or_unknown(change->numbers[2]))
            return false;
        stream_put_group(
            edit, change->names[0],
            (struct group_position){id_in(change, 0), (int64_t)(change->numbers[2] - 1)});
        return true;
    default:
        return apply_to_group(edit, change, operands);
    }
}

bool stream_redo_apply(struct edit *edit, uint8_t code, struct decoder *operands) {
    struct stream_change change;
    if (!stream_change_decode(code, operands, &change))
        return false;
    if (code != CHANGE_STREAM_CREATE)
        return edit->object && edit->object->type == TYPE_STREAM &&
               apply_to_stream(edit, &change, operands);
    if (edit->object)
        return false;
    stream_create(edit);
    return true;
}
