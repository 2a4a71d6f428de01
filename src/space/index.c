#include "space/index.h"

static uint64_t stamp_of(const void *entry) {
    return ((const struct entry *)entry)->order;
}

static const struct btree_type borrowed_entries = {.stamp = stamp_of};

struct index *index_new(const struct index_fields *fields) {
    struct index *index = memory_zalloc(sizeof *index);
    index->fields.count = fields->count;
    index->fields.ends_in_bytes = fields->ends_in_bytes;
    for (size_t i = 0; i < fields->count; i++)
        index->fields.names[i] = bytes_clone(fields->names[i]);
    for (size_t lane = 0; lane < INDEXED_LANES; lane++)
        index->lanes[lane].type = &borrowed_entries;
    return index;
}

void index_free(struct index *index) {
    for (size_t i = 0; i < index->fields.count; i++)
        bytes_free(index->fields.names[i]);
    for (size_t lane = 0; lane < INDEXED_LANES; lane++)
        btree_clear(&index->lanes[lane]);
    memory_free(index);
}

bool index_fields_equal(const struct index_fields *a, const struct index_fields *b) {
    if (a->count != b->count || a->ends_in_bytes != b->ends_in_bytes)
        return false;
    for (size_t i = 0; i < a->count; i++) {
        if (!bytes_equal(a->names[i], b->names[i]))
            return false;
    }
    return true;
}

void index_fields_encode(const struct index_fields *fields, struct buffer *buffer) {
    encode_varint(buffer, fields->count);
    for (size_t i = 0; i < fields->count; i++)
        encode_string(buffer, fields->names[i]);
}

bool index_fields_decode(struct decoder *decoder, struct index_fields *fields) {
    fields->count = decode_varint(decoder);
    fields->ends_in_bytes = false;
    if (fields->count == 0 || fields->count > INDEX_MAX_FIELDS)
        return false;
    for (size_t i = 0; i < fields->count; i++)
        fields->names[i] = decode_string(decoder);
    return !decoder->failed;
}

static struct sort_value value_of(const struct index *index, const struct entry *entry,
                                  size_t field) {
    struct bytes text;
    if (!entry_get(entry, index->fields.names[field], &text))
        return (struct sort_value){.kind = SORT_MISSING};
    return index_field_is_bytes(&index->fields, field) ? sort_value_as_text(text)
                                                       : sort_value_of(text);
}

struct place {
    const struct index *index;
    const struct sort_value *values;
    size_t count;
    enum index_side side;
    const struct entry *entry; /* if set, the place is that of this very entry */
};

static int compare_place(const void *context, const void *entry) {
    const struct place *place = context;
    if (place->entry == entry)
        return 0;
    for (size_t i = 0; i < place->count; i++) {
        const struct sort_value *value = &place->values[i];
        struct sort_value other = value_of(place->index, entry, i);
        if (place->side == SIDE_AFTER_PREFIX && i == place->count - 1 &&
            other.text.size > value->text.size)
            other.text.size = value->text.size;
        int order = sort_value_compare(value, &other);
        if (order != 0)
            return order;
    }
    if (place->entry)
        return entry_compare_places(place->entry, entry);
    return place->side == SIDE_BEFORE ? -1 : 1;
}

static struct btree_probe probe_for(const struct place *place) {
    uint8_t padding = place->side == SIDE_AFTER_PREFIX && place->count == 1 ? UINT8_MAX : 0;
    return (struct btree_probe){sort_value_summary(&place->values[0], padding), compare_place,
                                place};
}

size_t index_position(const struct index *index, const struct btree *tree,
                      const struct sort_value *values, size_t count, enum index_side side) {
    if (count == 0)
        return side == SIDE_BEFORE ? 0 : tree->count;
    struct place place = {index, values, count, side};
    struct btree_probe probe = probe_for(&place);
    return btree_lower_bound(tree, &probe);
}

static uint64_t key_in_order(const void *index, const struct entry *entry) {
    struct sort_value value = value_of(index, entry, 0);
    return sort_value_summary(&value, 0);
}

static int compare_in_order(const void *context, const struct entry *entry,
                            const struct entry *other) {
    const struct index *index = context;
    struct sort_value values[INDEX_MAX_FIELDS];
    for (size_t i = 0; i < index->fields.count; i++)
        values[i] = value_of(index, entry, i);
    return compare_place(&(struct place){index, values, index->fields.count, .entry = entry},
                         other);
}

struct entry_order index_order(const struct index *index) {
    return (struct entry_order){key_in_order, compare_in_order, index};
}

static void move(struct index *index, struct entry *entry, size_t from, size_t to) {
    struct sort_value values[INDEX_MAX_FIELDS];
    values[0] = value_of(index, entry, 0);
    for (size_t i = 1; i < index->fields.count; i++)
        values[i] = value_of(index, entry, i);
    struct place place = {index, values, index->fields.count, .entry = entry};
    struct btree_probe probe = probe_for(&place);
    if (from < INDEXED_LANES)
        btree_remove(&index->lanes[from], &probe);
    if (to < INDEXED_LANES)
        btree_insert(&index->lanes[to], &probe, entry);
}

void index_move(struct index *index, struct entry *entry, enum lane from, enum lane to) {
    if (entry->order < index->built_below)
        move(index, entry, from, to);
}

void index_build(struct index *index, const struct btree lanes[LANE_COUNT], size_t budget) {
    size_t starts[INDEXED_LANES];
    uint64_t limit = UINT64_MAX;
    for (size_t lane = 0; lane < INDEXED_LANES; lane++) {
        starts[lane] = lane_position(&lanes[lane], index->built_below);
        if (lanes[lane].count - starts[lane] <= budget)
            continue;
        uint64_t order = btree_at(&lanes[lane], starts[lane] + budget).key + 1;
        limit = order < limit ? order : limit;
    }
    for (size_t lane = 0; lane < INDEXED_LANES; lane++) {
        struct btree_cursor cursor = btree_seek(&lanes[lane], starts[lane]);
        const struct btree_item *item = NULL;
        while ((item = btree_next(&cursor)) && item->key < limit)
            move(index, item->value, LANE_COUNT, lane);
    }
    index->built_below = limit;
}
