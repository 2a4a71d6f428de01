#include "store/hash.h"

#include "store/change.h"
#include "store/layout.h"

bool hash_put(struct edit *edit, struct bytes field, struct bytes value) {
    change_begin(edit, &(struct change){CHANGE_HASH_PUT, .texts = {field, value}});
    struct element element = {field, value};
    size_t position = 0;
    if (collection_locate(edit->object, field, &position)) {
        layout_replace(edit, position, element);
        return false;
    }
    layout_insert(edit, TYPE_HASH, collection_count(edit->object), element);
    return true;
}
