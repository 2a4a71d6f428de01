#include "store/collection.h"

#include "store/change.h"
#include "store/flat.h"
#include "store/layout.h"
#include "store/long_list.h"
#include "store/payload.h"

#include <assert.h>

static const struct btree *sequence_of(const struct object *large) {
    return &((const struct tree *)payload_body(large))->sequence;
}

size_t collection_count(const struct object *collection) {
    if (!collection)
        return 0;
    return collection->is_large ? sequence_of(collection)->count : flat_count(collection);
}

struct element collection_at(const struct object *collection, size_t position) {
    assert(collection->type != TYPE_LIST);
    if (collection->is_large)
        return tree_element(btree_at(sequence_of(collection), position).value);
    return flat_at(collection, position);
}

struct collection_cursor collection_seek(const struct object *collection, size_t position) {
    const struct btree *tree = collection && collection->is_large ? sequence_of(collection) : NULL;
    return (struct collection_cursor){collection, btree_seek(tree, position)};
}

static struct bytes next_in_long_list(struct collection_cursor *cursor) {
    struct chunk_cursor *place = &cursor->in_chunk;
    if (!place->chunk || place->index == place->chunk->count)
        *place = long_list_seek(payload_body(cursor->collection), cursor->place.position, false);
    cursor->place.position++;
    return chunk_next(place, cursor->room);
}

static struct bytes previous_in_long_list(struct collection_cursor *cursor) {
    struct chunk_cursor *place = &cursor->in_chunk;
    cursor->place.position--;
    if (place->index == 0)
        *place = long_list_seek(payload_body(cursor->collection), cursor->place.position, true);
    return chunk_previous(place, cursor->room);
}

bool collection_next(struct collection_cursor *cursor, struct element *element) {
    const struct btree *tree = cursor->place.tree;
    if (cursor->place.position >= (tree ? tree->count : collection_count(cursor->collection)))
        return false;
    if (!tree)
        *element = flat_at(cursor->collection, cursor->place.position++);
    else if (cursor->collection->type == TYPE_LIST)
        *element = (struct element){next_in_long_list(cursor)};
    else
        *element = tree_element(btree_next(&cursor->place)->value);
    return true;
}

bool collection_previous(struct collection_cursor *cursor, struct element *element) {
    if (cursor->place.position == 0)
        return false;
    if (!cursor->place.tree)
        *element = flat_at(cursor->collection, --cursor->place.position);
    else if (cursor->collection->type == TYPE_LIST)
        *element = (struct element){previous_in_long_list(cursor)};
    else
        *element = tree_element(btree_previous(&cursor->place)->value);
    return true;
}

bool collection_find(const struct object *collection, struct bytes name, struct element *element) {
    struct element unwanted;
    if (!element)
        element = &unwanted;
    if (collection && collection->is_large)
        return tree_find(payload_body(collection), name, element);
    size_t position = 0;
    if (!collection_locate(collection, name, &position))
        return false;
    *element = flat_at(collection, position);
    return true;
}

bool collection_locate(const struct object *collection, struct bytes name, size_t *position) {
    if (!collection)
        return false;
    return collection->is_large ? tree_locate(payload_body(collection), name, position)
                                : flat_locate(collection, name, position);
}

uint64_t collection_scan(const struct object *collection, uint64_t cursor, size_t count,
                         element_visitor *visit, void *context) {
    if (collection && collection->is_large)
        return tree_scan(payload_body(collection), cursor, count, visit, context);
    for (size_t i = 0; i < collection_count(collection); i++)
        visit(context, flat_at(collection, i));
    return 0;
}

/* Positions in hash order would mean nothing to another process. */
static void log_removed_names(struct edit *edit, size_t first, size_t end) {
    struct buffer *redo = edit->editor->prepare(edit, true);
    struct collection_cursor cursor = collection_seek(edit->object, first);
    struct element element;
    while (redo && cursor.place.position < end && collection_next(&cursor, &element))
        change_encode(redo, &(struct change){CHANGE_REMOVE_NAME, .texts = {element.name}});
}

void collection_remove_range(struct edit *edit, size_t first, size_t end) {
    if (first >= end)
        return;
    if (end - first == collection_count(edit->object)) {
        edit_delete(edit);
        return;
    }
    if (edit->object->type == TYPE_LIST || edit->object->type == TYPE_ZSET)
        change_begin(edit, &(struct change){CHANGE_REMOVE_RANGE, {first, end - first}});
    else
        log_removed_names(edit, first, end);
    layout_remove(edit, first, end);
}

bool collection_remove(struct edit *edit, struct bytes name) {
    size_t position = 0;
    if (!collection_locate(edit->object, name, &position))
        return false;
    collection_remove_range(edit, position, position + 1);
    return true;
}

struct btree_hint collection_hint(const struct object *object, struct bytes name, size_t least) {
    if (!object || !object_is_name_tree(object) || sequence_of(object)->count < least)
        return (struct btree_hint){0};
    return tree_hint(payload_body(object), name);
}
