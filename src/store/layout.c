#include "store/layout.h"

#include "store/flat.h"
#include "store/long_list.h"
#include "store/successor.h"
#include "store/tree.h"

static bool is_short(struct element element) {
    return element.name.size <= FLAT_MAX_TEXT_SIZE && element.value.size <= FLAT_MAX_TEXT_SIZE;
}

static bool is_full(const struct object *flat) {
    return flat_count(flat) >= (flat_is_numeric(flat) ? FLAT_MAX_NUMERIC_COUNT : FLAT_MAX_COUNT);
}

static void insert_large(struct tree *tree, size_t position, struct element element) {
    if (tree->type == TYPE_LIST)
        long_list_insert(tree, position, element.name);
    else
        tree_insert(tree, element);
}

/* The key is flat or absent. */
static void become_tree(struct edit *edit, enum object_type type) {
    struct payload_shape shape = {type, true, sizeof(struct tree)};
    struct object *successor = payload_successor(edit, shape, edit_deadline(edit));
    struct tree *tree = payload_body(successor);
    if (type == TYPE_LIST)
        long_list_init(tree);
    else
        tree_init(tree, type);
    size_t count = edit->object ? flat_count(edit->object) : 0;
    for (size_t i = 0; i < count; i++)
        insert_large(tree, i, flat_at(edit->object, i));
    edit->editor->replace(edit, successor);
}

static void settle_due(struct edit *edit) {
    if (edit->object->type != TYPE_HASH)
        return;
    int64_t due = edit->object->is_large ? tree_next_deadline(payload_body(edit->object), 0)
                                         : flat_next_deadline(edit->object, 0);
    if (due == object_hash_due(edit->object))
        return;
    struct object *successor = object_clone(edit->object, edit->key, edit_deadline(edit));
    if (successor->is_large)
        ((struct tree *)payload_body(successor))->due = due;
    else
        flat_set_due(successor, due);
    edit->editor->replace(edit, successor);
}

void layout_insert(struct edit *edit, enum object_type type, size_t position,
                   struct element element) {
    if (!edit->object && is_short(element))
        flat_create(edit, type, element);
    if (!edit->object || (!edit->object->is_large && (!is_short(element) || is_full(edit->object))))
        become_tree(edit, type);
    if (edit->object->is_large)
        insert_large(payload_body(edit->object), position, element);
    else
        flat_splice(edit, position, position, &element);
    settle_due(edit);
}

void layout_replace(struct edit *edit, size_t position, struct element element) {
    if (!edit->object->is_large && !is_short(element)) {
        become_tree(edit, edit->object->type);
        if (edit->object->type == TYPE_HASH)
            tree_locate(payload_body(edit->object), element.name, &position);
    }
    if (!edit->object->is_large)
        flat_splice(edit, position, position + 1, &element);
    else if (edit->object->type == TYPE_LIST)
        long_list_replace(payload_body(edit->object), position, element.name);
    else
        tree_replace(payload_body(edit->object), position, element);
    settle_due(edit);
}

void layout_put(struct edit *edit, struct tree_place *place, struct element element) {
    tree_put(payload_body(edit->object), place, element);
    settle_due(edit);
}

void layout_remove(struct edit *edit, size_t first, size_t end) {
    if (!edit->object->is_large)
        flat_splice(edit, first, end, NULL);
    else if (edit->object->type == TYPE_LIST)
        long_list_remove(payload_body(edit->object), first, end);
    else
        tree_remove_range(payload_body(edit->object), first, end);
    settle_due(edit);
}
