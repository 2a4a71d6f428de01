#include "store/list.h"

#include "store/change.h"
#include "store/layout.h"
#include "store/payload.h"
#include "store/tree.h"

void list_push(struct edit *edit, enum list_end end, struct bytes text) {
    list_insert(edit, end == LIST_HEAD ? 0 : collection_count(edit->object), text);
}

void list_insert(struct edit *edit, size_t position, struct bytes text) {
    enum change_code code =
        position == collection_count(edit->object) ? CHANGE_LIST_APPEND : CHANGE_LIST_INSERT;
    change_begin(edit, &(struct change){code, {position}, {text}});
    layout_insert(edit, TYPE_LIST, position, (struct element){text});
}

void list_replace(struct edit *edit, size_t position, struct bytes text) {
    change_begin(edit, &(struct change){CHANGE_LIST_REPLACE, {position}, {text}});
    layout_replace(edit, position, (struct element){text});
}

void list_keep(struct edit *edit, size_t first, size_t end) {
    size_t count = collection_count(edit->object);
    if (first == end) {
        edit_delete(edit);
    } else if (end - first == count) {
        change_begin(edit, &(struct change){CHANGE_LIST_KEEP, {first, count}});
    } else if (edit->object->is_large && end - first < count / 2) {
        /* Cutting off one end and then the other would go through all that is at one of them. */
        change_begin(edit, &(struct change){CHANGE_LIST_KEEP, {first, end - first}});
        tree_keep(payload_body(edit->object), first, end);
    } else {
        size_t first_cut = end;
        collection_remove_range(edit, first_cut, count);
        collection_remove_range(edit, 0, first);
    }
}
