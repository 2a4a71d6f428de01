#include "store/set.h"

#include "base/number.h"
#include "store/change.h"
#include "store/flat.h"
#include "store/layout.h"
#include "store/payload.h"
#include "store/search.h"

bool set_is_numeric(const struct object *set) {
    return set && !set->is_large && flat_is_numeric(set);
}

static bool is_smaller_integer(const void *bound, struct element element) {
    int64_t value = 0;
    return number_parse_int(element.name, &value) && value < *(const int64_t *)bound;
}

static void mark_numeric(struct object *set, bool is_numeric) {
    if (set && !set->is_large)
        flat_set_numeric(set, is_numeric);
}

static bool add_to_large(struct edit *edit, struct bytes member) {
    struct tree_place place;
    tree_search(payload_body(edit->object), member, &place);
    if (place.item)
        return false;
    change_begin(edit, &(struct change){CHANGE_SET_ADD, .texts = {member}});
    layout_put(edit, &place, (struct element){member});
    return true;
}

bool set_add(struct edit *edit, struct bytes member) {
    if (edit->object && edit->object->is_large)
        return add_to_large(edit, member);
    if (collection_find(edit->object, member, NULL))
        return false;
    change_begin(edit, &(struct change){CHANGE_SET_ADD, .texts = {member}});
    int64_t value = 0;
    bool is_numeric =
        (!edit->object || set_is_numeric(edit->object)) && number_parse_int(member, &value);
    size_t position = is_numeric ? search_count_before(edit->object, is_smaller_integer, &value)
                                 : collection_count(edit->object);
    /* Before, as the mark decides how many members fit; and after, for a set that is new. */
    mark_numeric(edit->object, is_numeric);
    layout_insert(edit, TYPE_SET, position, (struct element){member});
    mark_numeric(edit->object, is_numeric);
    return true;
}
