#include "rdb/value.h"

#include "base/memory.h"
#include "base/progress.h"
#include "rdb/expiring_hash.h"
#include "rdb/format.h"
#include "rdb/packed.h"
#include "rdb/stream.h"
#include "store/hash.h"
#include "store/list.h"
#include "store/set.h"
#include "store/string_value.h"
#include "store/zset.h"

#include <math.h>

enum layout {
    LAYOUT_UNKNOWN,
    LAYOUT_STRING,
    LAYOUT_ELEMENTS,     /* a count, and then each element */
    LAYOUT_PACKED,       /* one packed string */
    LAYOUT_PACKED_PARTS, /* a count, and then packed strings */
    LAYOUT_NODES,        /* a count, and then for each a node_kind and a string */
};

enum node_kind { NODE_ELEMENT = 1, NODE_PACKED = 2 };

/* In place of the size of a score's text. */
enum { SCORE_NAN = 253, SCORE_INFINITY = 254, SCORE_MINUS_INFINITY = 255 };

static const struct form {
    enum object_type type;
    enum layout layout;
    enum packed_format packing;
} forms[] = {
    [RDB_STRING] = {TYPE_STRING, LAYOUT_STRING},
    [RDB_LIST] = {TYPE_LIST, LAYOUT_ELEMENTS},
    [RDB_LIST_ZIPLIST] = {TYPE_LIST, LAYOUT_PACKED, PACKED_ZIPLIST},
    [RDB_LIST_ZIPLISTS] = {TYPE_LIST, LAYOUT_PACKED_PARTS, PACKED_ZIPLIST},
    [RDB_LIST_NODES] = {TYPE_LIST, LAYOUT_NODES, PACKED_LISTPACK},
    [RDB_SET] = {TYPE_SET, LAYOUT_ELEMENTS},
    [RDB_SET_INTSET] = {TYPE_SET, LAYOUT_PACKED, PACKED_INTSET},
    [RDB_SET_LISTPACK] = {TYPE_SET, LAYOUT_PACKED, PACKED_LISTPACK},
    [RDB_HASH] = {TYPE_HASH, LAYOUT_ELEMENTS},
    [RDB_HASH_ZIPMAP] = {TYPE_HASH, LAYOUT_PACKED, PACKED_ZIPMAP},
    [RDB_HASH_ZIPLIST] = {TYPE_HASH, LAYOUT_PACKED, PACKED_ZIPLIST},
    [RDB_HASH_LISTPACK] = {TYPE_HASH, LAYOUT_PACKED, PACKED_LISTPACK},
    [RDB_ZSET] = {TYPE_ZSET, LAYOUT_ELEMENTS},
    [RDB_ZSET_TEXT_SCORES] = {TYPE_ZSET, LAYOUT_ELEMENTS},
    [RDB_ZSET_ZIPLIST] = {TYPE_ZSET, LAYOUT_PACKED, PACKED_ZIPLIST},
    [RDB_ZSET_LISTPACK] = {TYPE_ZSET, LAYOUT_PACKED, PACKED_LISTPACK},
};

struct builder {
    struct rdb_input *input;
    struct decoder *decoder; /* the input's */
    const struct form *form;
    struct edit edit;
    struct buffer rooms[2];
};

struct new_element {
    struct bytes name;
    struct bytes value;
    double score;
};

/* Returns whether it is new, as all but a list's must be. */
static bool put_element(struct builder *builder, const struct new_element *element) {
    struct edit *edit = &builder->edit;
    switch (builder->form->type) {
    case TYPE_HASH:
        return hash_put(edit, element->name, element->value);
    case TYPE_SET:
        return set_add(edit, element->name);
    case TYPE_ZSET:
        return zset_put(edit, element->name, element->score);
    default:
        list_push(edit, LIST_TAIL, element->name);
        return true;
    }
}

static void add_element(struct builder *builder, const struct new_element *element) {
    if (rdb_require(builder->decoder, element->name.size <= STRING_MAX_SIZE &&
                                          element->value.size <= STRING_MAX_SIZE &&
                                          !isnan(element->score)))
        rdb_require(builder->decoder, put_element(builder, element));
    progress_note(0);
}

static double parse_score(struct bytes text) {
    double score = 0;
    return number_parse_double(text, &score) ? score : NAN;
}

static double read_score(struct builder *builder) {
    if (builder->form == &forms[RDB_ZSET]) {
        uint64_t bits = rdb_read_unsigned(builder->decoder, sizeof bits);
        double score = 0;
        memcpy(&score, &bits, sizeof score);
        return score;
    }
    uint8_t size = decode_byte(builder->decoder);
    if (size < SCORE_NAN)
        return parse_score(decode_raw(builder->decoder, size));
    if (size == SCORE_NAN)
        return NAN;
    return size == SCORE_INFINITY ? INFINITY : -INFINITY;
}

static void read_element(struct builder *builder) {
    struct new_element element = {rdb_read_string(builder->input, &builder->rooms[0])};
    if (builder->form->type == TYPE_HASH)
        element.value = rdb_read_string(builder->input, &builder->rooms[1]);
    if (builder->form->type == TYPE_ZSET)
        element.score = read_score(builder);
    add_element(builder, &element);
}

static void read_packed(struct builder *builder) {
    enum object_type type = builder->form->type;
    struct packed_reader reader =
        packed_open(builder->form->packing, rdb_read_string(builder->input, &builder->rooms[0]));
    char rooms[2][NUMBER_TEXT_SIZE];
    struct new_element element = {0};
    while (!builder->decoder->failed && packed_next(&reader, &element.name, rooms[0])) {
        if (type == TYPE_HASH || type == TYPE_ZSET)
            rdb_require(builder->decoder, packed_next(&reader, &element.value, rooms[1]));
        if (type == TYPE_ZSET)
            element.score = parse_score(element.value);
        rdb_require(builder->decoder, builder->input->packed_left-- > 0);
        add_element(builder, &element);
    }
    rdb_require(builder->decoder, !reader.decoder.failed);
}

static void read_node(struct builder *builder) {
    uint64_t kind = rdb_read_length(builder->decoder);
    if (kind == NODE_ELEMENT)
        read_element(builder);
    else if (rdb_require(builder->decoder, kind == NODE_PACKED))
        read_packed(builder);
}

/* Each part uses up input, so a false count ends with the data. */
static void read_counted(struct builder *builder, void (*read_part)(struct builder *builder)) {
    for (uint64_t left = rdb_read_length(builder->decoder); left > 0 && !builder->decoder->failed;
         left--)
        read_part(builder);
}

static void read_whole_string(struct builder *builder) {
    struct bytes text = rdb_read_string(builder->input, &builder->rooms[0]);
    if (rdb_require(builder->decoder, text.size <= STRING_MAX_SIZE))
        string_set(&builder->edit, text, NO_DEADLINE);
}

/* What it has built so far, if the input fails. */
static struct object *build_value(struct rdb_input *input, uint8_t type) {
    if (rdb_is_stream(type))
        return rdb_read_stream(input, type);
    if (rdb_is_expiring_hash(input, type))
        return rdb_read_expiring_hash(input, type);
    if (!rdb_require(&input->decoder,
                     type < COUNT_OF(forms) && forms[type].layout != LAYOUT_UNKNOWN))
        return NULL;
    struct builder builder = {input, &input->decoder, &forms[type], edit_scratch()};
    enum layout layout = builder.form->layout;
    if (layout == LAYOUT_STRING)
        read_whole_string(&builder);
    else if (layout == LAYOUT_PACKED)
        read_packed(&builder);
    else if (layout == LAYOUT_ELEMENTS)
        read_counted(&builder, read_element);
    else
        read_counted(&builder, layout == LAYOUT_NODES ? read_node : read_packed);
    buffer_free(&builder.rooms[0]);
    buffer_free(&builder.rooms[1]);
    return builder.edit.object;
}

struct object *rdb_read_value(struct rdb_input *input, uint8_t type) {
    struct object *value = build_value(input, type);
    if (!input->decoder.failed)
        return value;
    object_free(value);
    return NULL;
}
