#include "store/list.h"

#include "store/change.h"
#include "store/flat.h"
#include "store/layout.h"
#include "store/long_list.h"
#include "store/payload.h"

struct bytes list_at(const struct object *list, size_t position, char room[NUMBER_TEXT_SIZE]) {
    if (!list->is_large)
        return flat_at(list, position).name;
    struct chunk_cursor cursor = long_list_seek(payload_body(list), position, false);
    return chunk_next(&cursor, room);
}

bool list_find(const struct object *list, struct bytes text, size_t first, size_t end,
               enum list_end from, size_t *position) {
    if (list && list->is_large)
        return long_list_find(payload_body(list), text, first, end, from == LIST_TAIL, position);
    while (first < end) {
        *position = from == LIST_TAIL ? --end : first++;
        if (bytes_equal(flat_at(list, *position).name, text))
            return true;
    }
    return false;
}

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
        long_list_keep(payload_body(edit->object), first, end);
    } else {
        size_t first_cut = end;
        collection_remove_range(edit, first_cut, count);
        collection_remove_range(edit, 0, first);
    }
}
