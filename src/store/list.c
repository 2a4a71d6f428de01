#include "store/list.h"

#include "store/change.h"
#include "store/layout.h"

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
