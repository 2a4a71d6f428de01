#include "rdb/listpack_writer.h"
#include "rdb/output.h"
#include "rdb/stream.h"
#include "store/stream_group.h"

static void write_id(struct buffer *output, struct stream_id id) {
    rdb_write_length(output, id.ms);
    rdb_write_length(output, id.seq);
}

static void write_raw_id(struct buffer *output, struct stream_id id) {
    rdb_write_unsigned(output, __builtin_bswap64(id.ms), sizeof id.ms);
    rdb_write_unsigned(output, __builtin_bswap64(id.seq), sizeof id.seq);
}

struct node {
    struct listpack_writer listpack;
    struct stream_entry first; /* gives the node its base and its names */
};

static bool have_same_names(const struct stream_entry *a, const struct stream_entry *b) {
    if (a->names && a->names == b->names)
        return true;
    struct stream_fields left;
    struct stream_fields right;
    stream_fields_open(&left, a);
    stream_fields_open(&right, b);
    bool are_same = left.left == right.left;
    for (struct element one, other;
         are_same && stream_fields_next(&left, &one) && stream_fields_next(&right, &other);)
        are_same = bytes_equal(one.name, other.name);
    return are_same;
}

static bool write_entry(void *context, const struct stream_entry *entry) {
    struct node *node = context;
    struct listpack_writer *listpack = &node->listpack;
    bool has_names = !have_same_names(entry, &node->first);
    struct stream_fields fields;
    stream_fields_open(&fields, entry);
    uint64_t before = listpack->count;
    listpack_add_integer(listpack, has_names ? 0 : RDB_ENTRY_HAS_SAME_NAMES);
    listpack_add_integer(listpack, (int64_t)(entry->id.ms - node->first.id.ms));
    listpack_add_integer(listpack, (int64_t)(entry->id.seq - node->first.id.seq));
    if (has_names)
        listpack_add_integer(listpack, (int64_t)fields.left);
    for (struct element field; stream_fields_next(&fields, &field);) {
        if (has_names)
            listpack_add_text(listpack, field.name);
        listpack_add_text(listpack, field.value);
    }
    listpack_add_integer(listpack, (int64_t)(listpack->count - before));
    return true;
}

static void write_node(struct buffer *output, const struct stream *stream,
                       struct stream_range range, struct node *node) {
    stream_find(stream, range.low, &node->first);
    struct stream_fields fields;
    stream_fields_open(&fields, &node->first);
    listpack_begin(&node->listpack);
    listpack_add_integer(&node->listpack, (int64_t)range.limit);
    listpack_add_integer(&node->listpack, 0);
    listpack_add_integer(&node->listpack, (int64_t)fields.left);
    for (struct element field; stream_fields_next(&fields, &field);)
        listpack_add_text(&node->listpack, field.name);
    listpack_add_integer(&node->listpack, 0);
    stream_each(stream, range, write_entry, node);
    rdb_write_length(output, RDB_RAW_ID_SIZE);
    write_raw_id(output, range.low);
    rdb_write_string(output, listpack_end(&node->listpack));
}

static void write_pending(struct buffer *output, const struct btree *list, bool has_deliveries) {
    rdb_write_length(output, list->count);
    struct btree_cursor cursor = btree_seek(list, 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
        const struct stream_pending *pending = item->value;
        write_raw_id(output, pending->delivery.id);
        if (has_deliveries) {
            rdb_write_unsigned(output, (uint64_t)pending->delivery.time, RDB_TIME_SIZE);
            rdb_write_length(output, pending->delivery.count);
        }
    }
}

static void write_group(struct buffer *output, const struct stream_group *group) {
    rdb_write_string(output, stream_group_name(group));
    write_id(output, group->position.last_id);
    rdb_write_length(output, (uint64_t)group->position.entries_read);
    write_pending(output, &group->pending, true);
    rdb_write_length(output, group->consumers.count);
    struct btree_cursor cursor = btree_seek(&group->consumers, 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
        const struct stream_consumer *consumer = item->value;
        rdb_write_string(output, consumer_name_text(consumer->name));
        rdb_write_unsigned(output, (uint64_t)consumer->times.seen, RDB_TIME_SIZE);
        write_pending(output, &consumer->pending, false);
    }
}

void rdb_write_stream(struct buffer *output, const struct object *object) {
    const struct stream *stream = stream_of(object);
    struct node node = {0};
    rdb_write_length(output, stream->blocks.count);
    for (size_t i = 0; i < stream->blocks.count; i++)
        write_node(output, stream, stream_block_range(stream, i), &node);
    buffer_free(&node.listpack.bytes);
    rdb_write_length(output, stream->length);
    write_id(output, stream->history.last_id);
    write_id(output, stream_first_id(stream));
    write_id(output, stream->history.max_deleted_id);
    rdb_write_length(output, stream->history.entries_added);
    rdb_write_length(output, stream->groups.count);
    struct btree_cursor cursor = btree_seek(&stream->groups, 0);
    for (const struct btree_item *item = NULL; (item = btree_next(&cursor));)
        write_group(output, item->value);
}
