#include "base/memory.h"
#include "base/progress.h"
#include "rdb/packed.h"
#include "rdb/stream.h"
#include "store/stream_group.h"
#include "store/string_value.h"

#include <stdlib.h>

/* Up to this size, comparing an entry's names with its block's is no work to speak of. */
enum { CHEAP_NAMES_SIZE = 1024 };

struct stream_reader {
    struct rdb_input *input;
    struct decoder *decoder; /* the input's */
    uint8_t type;
    struct edit edit;
    struct buffer rooms[2];
};

/* Texts of a listpack. One that is an integer there has its digits in `rooms`. */
struct text_list {
    struct bytes *texts;
    char (*rooms)[NUMBER_TEXT_SIZE];
    size_t capacity;
};

struct node_reader {
    struct packed_reader items;
    struct stream_id base;
    struct text_list shared; /* the node's names, and between them the values of an entry */
    struct text_list own;    /* the fields of an entry with names of its own */
    size_t name_count;
    size_t names_size;
    uint64_t live, deleted; /* entries read so far */
};

/* What is stored or logged many times, though the input has it once, counts as inflated. */
static bool charge(struct stream_reader *reader, size_t size) {
    if (!rdb_require(reader->decoder, size <= reader->input->inflation_left))
        return false;
    reader->input->inflation_left -= size;
    return true;
}

static struct stream_id read_id(struct decoder *decoder) {
    uint64_t ms = rdb_read_length(decoder);
    return (struct stream_id){ms, rdb_read_length(decoder)};
}

static struct stream_id read_raw_id(struct decoder *decoder) {
    uint64_t ms = rdb_read_high_first(decoder, sizeof ms);
    return (struct stream_id){ms, rdb_read_high_first(decoder, sizeof ms)};
}

static int64_t read_time(struct decoder *decoder, int64_t least) {
    int64_t time = rdb_read_signed(decoder, RDB_TIME_SIZE);
    return time > least ? time : least;
}

static uint64_t read_number(struct packed_reader *items) {
    char room[NUMBER_TEXT_SIZE];
    struct bytes text = {0};
    int64_t number = 0;
    rdb_require(&items->decoder,
                packed_next(items, &text, room) && number_parse_int(text, &number));
    return (uint64_t)number;
}

/* Reads a count of fields, and makes room for their names and values. Gives 0 for a bad one. */
static size_t read_field_count(struct stream_reader *reader, struct packed_reader *items,
                               struct text_list *list) {
    uint64_t count = read_number(items);
    if (!rdb_require(&items->decoder, count > 0 && count <= items->decoder.rest.size / 2 &&
                                          count <= reader->input->packed_left))
        return 0;
    reader->input->packed_left -= count;
    if (2 * count > list->capacity) {
        list->capacity = 2 * count;
        list->texts = memory_realloc(list->texts, list->capacity * sizeof *list->texts);
        list->rooms = memory_realloc(list->rooms, list->capacity * sizeof *list->rooms);
    }
    return count;
}

/* Fills every `step`th text from `first` up to `end`, and returns their size. */
static size_t read_texts(struct packed_reader *items, struct text_list *list, size_t first,
                         size_t end, size_t step) {
    size_t size = 0;
    for (size_t i = first;
         i < end &&
         rdb_require(&items->decoder, packed_next(items, &list->texts[i], list->rooms[i]));
         i += step)
        size += list->texts[i].size;
    return size;
}

static void add_entry(struct stream_reader *reader, struct node_reader *node,
                      struct stream_addition *addition) {
    const struct stream *stream = stream_of(reader->edit.object);
    if (!rdb_require(reader->decoder, stream_id_before(stream->history.last_id, addition->id) &&
                                          stream_addition_size(addition) <= STREAM_ENTRY_MAX_SIZE))
        return;
    /* A node's first entry begins a block, as any does after a block of one. */
    stream_append(&reader->edit, addition, (struct stream_limits){.entries = node->live++ == 0});
    if (addition->texts == node->shared.texts &&
        (addition->placement != PLACED_WITH_SAME_NAMES || node->names_size > CHEAP_NAMES_SIZE))
        charge(reader, node->names_size);
}

static void read_entry(struct stream_reader *reader, struct node_reader *node) {
    struct packed_reader *items = &node->items;
    uint64_t before = items->count;
    uint64_t flags = read_number(items);
    struct stream_addition addition = {node->base, node->shared.texts, node->name_count};
    addition.id.ms += read_number(items);
    addition.id.seq += read_number(items);
    if (flags & RDB_ENTRY_HAS_SAME_NAMES) {
        read_texts(items, &node->shared, 1, 2 * addition.count, 2);
    } else {
        addition.count = read_field_count(reader, items, &node->own);
        addition.texts = node->own.texts;
        read_texts(items, &node->own, 0, 2 * addition.count, 1);
    }
    uint64_t item_count = items->count - before;
    if (!rdb_require(&items->decoder, read_number(items) == item_count))
        return;
    if (flags & RDB_ENTRY_IS_DELETED)
        node->deleted++;
    else
        add_entry(reader, node, &addition);
    progress_note(0);
}

static void read_node(struct stream_reader *reader, struct node_reader *node) {
    struct decoder base = {rdb_read_string(reader->input, &reader->rooms[0])};
    rdb_require(reader->decoder, base.rest.size == RDB_RAW_ID_SIZE);
    node->base = read_raw_id(&base);
    node->items = packed_open(PACKED_LISTPACK, rdb_read_string(reader->input, &reader->rooms[0]));
    struct packed_reader *items = &node->items;
    uint64_t live = read_number(items);
    uint64_t deleted = read_number(items);
    node->name_count = read_field_count(reader, items, &node->shared);
    node->names_size = read_texts(items, &node->shared, 0, 2 * node->name_count, 2);
    node->live = node->deleted = 0;
    rdb_require(&items->decoder, read_number(items) == 0);
    while (!items->decoder.failed && !reader->decoder->failed &&
           (node->live < live || node->deleted < deleted))
        read_entry(reader, node);
    char room[NUMBER_TEXT_SIZE];
    struct bytes surplus;
    rdb_require(reader->decoder, node->live == live && node->deleted == deleted &&
                                     !packed_next(items, &surplus, room) && !items->decoder.failed);
}

static void read_entries(struct stream_reader *reader) {
    struct decoder *decoder = reader->decoder;
    struct node_reader node = {0};
    for (uint64_t left = rdb_read_length(decoder); left > 0 && !decoder->failed; left--)
        read_node(reader, &node);
    memory_free(node.shared.texts);
    memory_free(node.shared.rooms);
    memory_free(node.own.texts);
    memory_free(node.own.rooms);
    const struct stream *stream = stream_of(reader->edit.object);
    rdb_require(decoder, rdb_read_length(decoder) == stream->length);
    struct stream_history history = {read_id(decoder), .entries_added = stream->length};
    if (reader->type != RDB_STREAM_FIRST) {
        read_id(decoder); /* the first entry's */
        history.max_deleted_id = read_id(decoder);
        history.entries_added = rdb_read_length(decoder);
    }
    if (rdb_require(decoder, stream_allows_history(stream, &history)))
        stream_set_history(&reader->edit, &history);
}

/* A group's deliveries, in the order of their ids. They come before the consumers that have them.
 */
struct delivery_list {
    struct stream_delivery *items;
    size_t count;
    size_t capacity;
};

static struct delivery_list read_deliveries(struct decoder *decoder) {
    struct delivery_list list = {0};
    for (uint64_t left = rdb_read_length(decoder); left > 0 && !decoder->failed; left--) {
        struct stream_delivery delivery = {read_raw_id(decoder)};
        delivery.time = read_time(decoder, 0);
        delivery.count = rdb_read_length(decoder);
        rdb_require(decoder, list.count == 0 ||
                                 stream_id_before(list.items[list.count - 1].id, delivery.id));
        list.items = memory_grow(list.items, &list.capacity, list.count + 1, sizeof delivery);
        list.items[list.count++] = delivery;
    }
    return list;
}

static int compare_deliveries(const void *id, const void *delivery) {
    return stream_id_compare(*(const struct stream_id *)id,
                             ((const struct stream_delivery *)delivery)->id);
}

static const struct stream_group *group_of(const struct stream_reader *reader, struct bytes name) {
    return stream_find_group(stream_of(reader->edit.object), name);
}

static void read_consumer(struct stream_reader *reader, struct bytes group,
                          const struct delivery_list *deliveries) {
    struct decoder *decoder = reader->decoder;
    struct bytes name = rdb_read_string(reader->input, &reader->rooms[1]);
    struct consumer_times times = {read_time(decoder, 0)};
    times.active = reader->type == RDB_STREAM ? read_time(decoder, STREAM_UNKNOWN) : times.seen;
    if (!charge(reader, group.size) ||
        !rdb_require(decoder, name.size <= STRING_MAX_SIZE &&
                                  !stream_find_consumer(group_of(reader, group), name)))
        return;
    stream_put_consumer(&reader->edit, group, name, times);
    const struct stream_group *owner = group_of(reader, group);
    struct pending_edit series = {&reader->edit, group, name};
    for (uint64_t left = rdb_read_length(decoder); left > 0 && !decoder->failed; left--) {
        struct stream_id id = read_raw_id(decoder);
        const struct stream_delivery *delivery =
            deliveries->count > 0 ? bsearch(&id, deliveries->items, deliveries->count,
                                            sizeof *delivery, compare_deliveries)
                                  : NULL;
        if (rdb_require(decoder, delivery && !stream_find_pending(owner, id)) && delivery)
            pending_put(&series, *delivery);
        progress_note(0);
    }
}

static void read_group(struct stream_reader *reader) {
    struct decoder *decoder = reader->decoder;
    struct bytes name = rdb_read_string(reader->input, &reader->rooms[0]);
    struct group_position position = {read_id(decoder)};
    position.entries_read =
        reader->type == RDB_STREAM_FIRST
            ? stream_count_added_up_to(stream_of(reader->edit.object), position.last_id)
            : (int64_t)rdb_read_length(decoder);
    if (!rdb_require(decoder, name.size <= STRING_MAX_SIZE && !group_of(reader, name)))
        return;
    if (position.entries_read < 0)
        position.entries_read = STREAM_UNKNOWN;
    stream_put_group(&reader->edit, name, position);
    struct delivery_list deliveries = read_deliveries(decoder);
    for (uint64_t left = rdb_read_length(decoder); left > 0 && !decoder->failed; left--)
        read_consumer(reader, name, &deliveries);
    rdb_require(decoder, group_of(reader, name)->pending.count == deliveries.count);
    memory_free(deliveries.items);
}

struct object *rdb_read_stream(struct rdb_input *input, uint8_t type) {
    struct stream_reader reader = {input, &input->decoder, type, edit_scratch()};
    stream_create(&reader.edit);
    read_entries(&reader);
    for (uint64_t left = rdb_read_length(reader.decoder); left > 0 && !reader.decoder->failed;
         left--)
        read_group(&reader);
    buffer_free(&reader.rooms[0]);
    buffer_free(&reader.rooms[1]);
    return reader.edit.object;
}
