#include "store/redo.h"

#include "store/change.h"
#include "store/hash.h"
#include "store/list.h"
#include "store/set.h"
#include "store/stream_change.h"
#include "store/string_value.h"
#include "store/zset.h"

#include <math.h>

_Static_assert((int)CHANGE_CODE_END <= (int)REDO_CODE_LIMIT, "the codes of records are kept free");

static bool holds(const struct edit *edit, enum object_type type) {
    return edit->object && edit->object->type == type;
}

static bool may_hold(const struct edit *edit, enum object_type type) {
    return !edit->object || edit->object->type == type;
}

static bool has_range(size_t count, const struct change *change) {
    return change->numbers[0] <= count && change->numbers[1] <= count - change->numbers[0];
}

static bool fits(const struct edit *edit, const struct change *change) {
    uint64_t number = change->numbers[0];
    switch (change->code) {
    case CHANGE_DEADLINE:
        return edit->object != NULL;
    case CHANGE_STRING_WRITE:
        /* Only a gap can make a string far longer than its redo. */
        return may_hold(edit, TYPE_STRING) &&
               (number <= STRING_MAX_SIZE || number <= string_get(edit->object).size);
    case CHANGE_STRING_SPLICE:
        return holds(edit, TYPE_STRING) && has_range(string_get(edit->object).size, change);
    case CHANGE_LIST_APPEND:
        return may_hold(edit, TYPE_LIST);
    case CHANGE_LIST_INSERT:
        return may_hold(edit, TYPE_LIST) && number <= collection_count(edit->object);
    case CHANGE_LIST_REPLACE:
        return holds(edit, TYPE_LIST) && number < collection_count(edit->object);
    case CHANGE_HASH_PUT:
        return may_hold(edit, TYPE_HASH);
    case CHANGE_HASH_PUT_EXPIRING:
        return may_hold(edit, TYPE_HASH) && number <= INT64_MAX;
    case CHANGE_HASH_DEADLINE:
        return holds(edit, TYPE_HASH) && number <= INT64_MAX &&
               collection_find(edit->object, change->texts[0], NULL);
    case CHANGE_SET_ADD:
        return may_hold(edit, TYPE_SET);
    case CHANGE_ZSET_PUT:
        return may_hold(edit, TYPE_ZSET) && !isnan(change_score_of_number(number));
    case CHANGE_REMOVE_NAME:
        return holds(edit, TYPE_HASH) || holds(edit, TYPE_SET) || holds(edit, TYPE_ZSET);
    case CHANGE_REMOVE_RANGE:
        return (holds(edit, TYPE_LIST) || holds(edit, TYPE_ZSET)) &&
               has_range(collection_count(edit->object), change);
    case CHANGE_LIST_KEEP:
        return holds(edit, TYPE_LIST) && has_range(collection_count(edit->object), change);
    default:
        return true;
    }
}

bool redo_apply(struct edit *edit, uint8_t code, struct decoder *operands) {
    if (is_stream_change(code))
        return stream_redo_apply(edit, code, operands);
    struct change change;
    if (!change_decode(code, operands, &change) || !fits(edit, &change))
        return false;
    uint64_t number = change.numbers[0];
    struct bytes text = change.texts[0];
    switch (change.code) {
    case CHANGE_DELETE:
        edit_delete(edit);
        break;
    case CHANGE_DEADLINE:
        edit_set_deadline(edit, (int64_t)number);
        break;
    case CHANGE_STRING_SET:
    case CHANGE_STRING_SET_EXPIRING:
        string_set(edit, text, (int64_t)number);
        break;
    case CHANGE_STRING_WRITE:
        string_write(edit, number, text);
        break;
    case CHANGE_STRING_SPLICE:
        string_splice(edit, number, change.numbers[1], text);
        break;
    case CHANGE_LIST_APPEND:
        list_push(edit, LIST_TAIL, text);
        break;
    case CHANGE_LIST_INSERT:
        list_insert(edit, number, text);
        break;
    case CHANGE_LIST_REPLACE:
        list_replace(edit, number, text);
        break;
    case CHANGE_LIST_KEEP:
        list_keep(edit, number, number + change.numbers[1]);
        break;
    case CHANGE_HASH_PUT:
    case CHANGE_HASH_PUT_EXPIRING:
        hash_put_element(edit, (struct element){text, change.texts[1], (int64_t)number});
        break;
    case CHANGE_HASH_DEADLINE:
        hash_set_deadline(edit, text, (int64_t)number);
        break;
    case CHANGE_SET_ADD:
        set_add(edit, text);
        break;
    case CHANGE_ZSET_PUT:
        zset_put(edit, text, change_score_of_number(number));
        break;
    case CHANGE_REMOVE_NAME:
        return collection_remove(edit, text);
    default:
        collection_remove_range(edit, number, number + change.numbers[1]);
    }
    return true;
}

bool redo_skip(uint8_t code, struct decoder *operands) {
    return is_stream_change(code) ? stream_change_skip(code, operands)
                                  : change_decode(code, operands, &(struct change){0});
}

/* Progress counts bytes. */
static bool describe_string(const struct object *string, size_t *progress, size_t budget,
                            struct buffer *redo) {
    struct bytes text = string_get(string);
    size_t most = budget > 0 ? budget : 1;
    size_t left = text.size - *progress;
    struct bytes slice = {text.data + *progress, left < most ? left : most};
    struct change change = {CHANGE_STRING_WRITE, {*progress}, {slice}};
    if (*progress == 0) {
        change.code = string->has_deadline ? CHANGE_STRING_SET_EXPIRING : CHANGE_STRING_SET;
        change.numbers[0] = (uint64_t)object_deadline(string);
    }
    change_encode(redo, &change);
    *progress += slice.size;
    return *progress == text.size;
}

static struct change addition_of(enum object_type type, struct element element) {
    switch (type) {
    case TYPE_LIST:
        return (struct change){CHANGE_LIST_APPEND, .texts = {element.name}};
    case TYPE_HASH:
        return change_of_field(element);
    case TYPE_SET:
        return (struct change){CHANGE_SET_ADD, .texts = {element.name}};
    default:
        return (struct change){
            CHANGE_ZSET_PUT, {change_number_of_score(zset_score(element))}, {element.name}};
    }
}

/* Progress counts elements. */
static bool describe_collection(const struct object *collection, size_t *progress, size_t budget,
                                struct buffer *redo) {
    size_t start = redo->size;
    if (*progress == 0)
        change_encode(redo, &(struct change){CHANGE_DELETE});
    struct collection_cursor cursor = collection_seek(collection, *progress);
    struct element element;
    while (collection_next(&cursor, &element)) {
        struct change change = addition_of(collection->type, element);
        change_encode(redo, &change);
        ++*progress;
        if (redo->size - start >= budget)
            break;
    }
    return *progress == collection_count(collection);
}

bool redo_describe(const struct object *object, size_t *progress, size_t budget,
                   struct buffer *redo) {
    if (object->type == TYPE_STRING)
        return describe_string(object, progress, budget, redo);
    bool is_complete = object->type == TYPE_STREAM
                           ? stream_redo_describe(stream_of(object), progress, budget, redo)
                           : describe_collection(object, progress, budget, redo);
    if (is_complete && object->has_deadline)
        change_encode(redo, &(struct change){CHANGE_DEADLINE, {(uint64_t)object_deadline(object)}});
    return is_complete;
}

void edit_assign(struct edit *edit, const struct object *value, int64_t deadline) {
    struct object *successor = object_clone(value, edit->key, deadline);
    struct buffer *redo = edit->editor->prepare(edit, false);
    size_t progress = 0;
    if (redo)
        redo_describe(successor, &progress, SIZE_MAX, redo);
    edit->editor->replace(edit, successor);
}
