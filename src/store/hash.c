#include "store/hash.h"

#include "store/change.h"
#include "store/flat.h"
#include "store/layout.h"
#include "store/payload.h"
#include "store/tree.h"

size_t hash_count_lapsed(struct hash_view hash) {
    if (!hash_has_lapsed_fields(hash.object, hash.horizon))
        return 0;
    if (hash.object->is_large)
        return tree_count_before_time(payload_body(hash.object), hash.horizon);
    size_t count = 0;
    for (size_t i = flat_count(hash.object); i-- > 0;)
        count += field_has_lapsed(flat_at(hash.object, i), hash.horizon);
    return count;
}

size_t hash_count(struct hash_view hash) {
    return collection_count(hash.object) - hash_count_lapsed(hash);
}

int64_t hash_next_deadline(struct hash_view hash) {
    if (!hash_has_lapsed_fields(hash.object, hash.horizon))
        return hash.object ? object_fields_due(hash.object) : NO_DEADLINE;
    return hash.object->is_large ? tree_next_deadline(payload_body(hash.object), hash.horizon)
                                 : flat_next_deadline(hash.object, hash.horizon);
}

struct object *hash_copy(struct hash_view hash) {
    struct edit copy = edit_scratch();
    size_t lapsed = hash_count_lapsed(hash);
    if (lapsed < collection_count(hash.object) / 2) {
        copy.object = object_clone(hash.object, copy.key, NO_DEADLINE);
        copy.horizon = hash.horizon;
        hash_remove_lapsed(&copy, lapsed);
        return copy.object;
    }
    struct collection_cursor cursor = collection_seek(hash.object, 0);
    for (struct element field; collection_next(&cursor, &field);) {
        if (!field_has_lapsed(field, hash.horizon))
            hash_put_element(&copy, field);
    }
    return copy.object;
}

static bool put_in_large(struct edit *edit, struct element field) {
    struct tree_place place;
    tree_search(payload_body(edit->object), field.name, &place);
    bool is_new = !place.item || field_has_lapsed(tree_element(place.item), edit->horizon);
    layout_put(edit, &place, field);
    return is_new;
}

bool hash_put_element(struct edit *edit, struct element field) {
    struct change change = change_of_field(field);
    change_begin(edit, &change);
    if (edit->object && edit->object->is_large)
        return put_in_large(edit, field);
    size_t position = 0;
    if (!collection_locate(edit->object, field.name, &position)) {
        layout_insert(edit, TYPE_HASH, collection_count(edit->object), field);
        return true;
    }
    bool is_new = hash_has_lapsed_fields(edit->object, edit->horizon) &&
                  field_has_lapsed(collection_at(edit->object, position), edit->horizon);
    layout_replace(edit, position, field);
    return is_new;
}

void hash_set_deadline(struct edit *edit, struct bytes field, int64_t deadline) {
    change_begin(edit, &(struct change){CHANGE_HASH_DEADLINE, {(uint64_t)deadline}, {field}});
    size_t position = 0;
    collection_locate(edit->object, field, &position);
    struct element element = {field, collection_at(edit->object, position).value, deadline};
    /* A flat value moves while it is being replaced. */
    char room[FLAT_MAX_TEXT_SIZE];
    if (!edit->object->is_large) {
        bytes_put(room, element.value);
        element.value.data = room;
    }
    layout_replace(edit, position, element);
}

bool hash_remove(struct edit *edit, struct bytes field) {
    if (!hash_has_lapsed_fields(edit->object, edit->horizon))
        return collection_remove(edit, field);
    if (!hash_find(hash_view_of(edit), field, &(struct element){0}))
        return false;
    if (hash_count(hash_view_of(edit)) == 1)
        edit_delete(edit);
    else
        collection_remove(edit, field);
    return true;
}

/* There is one. */
static size_t position_of_lapsed(struct hash_view hash) {
    size_t position = 0;
    if (hash.object->is_large) {
        const struct tree *tree = payload_body(hash.object);
        tree_locate(tree, tree_element(btree_at(&tree->index, 0).value).name, &position);
        return position;
    }
    while (!field_has_lapsed(flat_at(hash.object, position), hash.horizon))
        position++;
    return position;
}

size_t hash_remove_lapsed(struct edit *edit, size_t most) {
    size_t count = hash_count_lapsed(hash_view_of(edit));
    if (count == collection_count(edit->object)) {
        edit_delete(edit);
        return count;
    }
    count = count < most ? count : most;
    for (size_t i = 0; i < count; i++) {
        size_t position = position_of_lapsed(hash_view_of(edit));
        collection_remove_range(edit, position, position + 1);
    }
    return count;
}
