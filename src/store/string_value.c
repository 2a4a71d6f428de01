#include "store/string_value.h"

#include "base/memory.h"
#include "store/blob.h"
#include "store/change.h"
#include "store/successor.h"

enum { FLAT_STRING_MAX_SIZE = 4096, WIDE_GAP = 1 << 20, LONGEST_QUICK_COPY = 32 * 1024 };

struct string_backup {
    struct blob *blob;
    size_t blob_size;
    size_t offset;
    size_t size;
    char data[];
};

struct bytes string_get(const struct object *string) {
    if (!string)
        return BYTES("");
    if (!string->is_large)
        return (struct bytes){payload_of(string), string->payload_size};
    const struct blob *blob = blob_of(string);
    return (struct bytes){blob->data, blob->size};
}

static void attach_blob(struct object *string, struct blob *blob) {
    *(struct shared_body **)payload_body(string) = &blob->shared;
}

/* Makes the value a string of `size` bytes that starts with `text`. */
static void replace(struct edit *edit, struct bytes text, size_t size, int64_t deadline) {
    bool is_large = size > FLAT_STRING_MAX_SIZE;
    struct payload_shape shape = {TYPE_STRING, is_large, is_large ? sizeof(struct blob *) : size};
    struct object *successor = payload_successor(edit, shape, deadline);
    if (is_large)
        attach_blob(successor, blob_new(text, size));
    else
        bytes_put(payload_of(successor), text);
    edit->editor->replace(edit, successor);
}

void string_set(struct edit *edit, struct bytes text, int64_t deadline) {
    enum change_code code =
        deadline == NO_DEADLINE ? CHANGE_STRING_SET : CHANGE_STRING_SET_EXPIRING;
    change_begin(edit, &(struct change){code, {(uint64_t)deadline}, {text}});
    replace(edit, text, text.size, deadline);
}

/* Returns the bytes of a prepared edit's string, grown to `size`, for changing in place. */
static char *own_bytes(struct edit *edit, size_t size) {
    if (edit->object && edit->object->is_large)
        attach_blob(edit->object, blob_own(blob_of(edit->object), size));
    else if (edit->object && size <= FLAT_STRING_MAX_SIZE)
        payload_resize(edit, size);
    else
        replace(edit, string_get(edit->object), size, edit_deadline(edit));
    return edit->object->is_large ? blob_of(edit->object)->data : payload_of(edit->object);
}

/* Filling a gap that dwarfs the string would take far longer than moving the string. */
static void pad_widely(struct edit *edit, size_t size) {
    struct payload_shape shape = {TYPE_STRING, true, sizeof(struct blob *)};
    struct object *successor = payload_successor(edit, shape, edit_deadline(edit));
    attach_blob(successor, blob_new_padded(string_get(edit->object), size));
    edit->editor->replace(edit, successor);
}

/* The same as own_bytes, but NULL unless it spares copying a long string for a short write. */
static char *borrow_bytes(struct edit *edit, size_t offset, size_t end) {
    if (!edit->editor->may_overwrite || string_get(edit->object).size <= LONGEST_QUICK_COPY)
        return NULL;
    struct blob *blob = blob_of(edit->object);
    if (blob->shared.references == 1 || end > blob_capacity(blob) ||
        !edit->editor->may_overwrite(edit, offset, end - offset))
        return NULL;
    blob->size = end > blob->size ? end : blob->size;
    return blob->data;
}

void string_write(struct edit *edit, size_t offset, struct bytes text) {
    change_begin(edit, &(struct change){CHANGE_STRING_WRITE, {offset}, {text}});
    size_t old_size = string_get(edit->object).size;
    size_t end = offset + text.size;
    if (offset > 2 * old_size + WIDE_GAP) {
        pad_widely(edit, end);
        old_size = end;
    }
    char *data = borrow_bytes(edit, offset, end);
    if (!data)
        data = own_bytes(edit, end > old_size ? end : old_size);
    if (offset > old_size)
        memset(data + old_size, 0, offset - old_size);
    bytes_put(data + offset, text);
}

void string_splice(struct edit *edit, size_t offset, size_t count, struct bytes text) {
    change_begin(edit, &(struct change){CHANGE_STRING_SPLICE, {offset, count}, {text}});
    size_t old_size = string_get(edit->object).size;
    size_t size = old_size - count + text.size;
    char *data = own_bytes(edit, size > old_size ? size : old_size);
    memmove(data + offset + text.size, data + offset + count, old_size - offset - count);
    bytes_put(data + offset, text);
    if (size < old_size)
        own_bytes(edit, size);
}

size_t string_sharer_count(const struct object *string) {
    return blob_of(string)->shared.references - 1;
}

bool string_is_shared_with(const struct object *string, const struct object *other) {
    return other && other->type == TYPE_STRING && other->is_large &&
           blob_of(other) == blob_of(string);
}

struct string_backup *string_back_up(const struct object *string, size_t offset, size_t size) {
    struct blob *blob = blob_of(string);
    offset = offset < blob->size ? offset : blob->size;
    size = size < blob->size - offset ? size : blob->size - offset;
    struct string_backup *backup = memory_alloc(sizeof *backup + size);
    *backup = (struct string_backup){blob, blob->size, offset, size};
    memcpy(backup->data, blob->data + offset, size);
    return backup;
}

void string_restore(const struct string_backup *backup) {
    memcpy(backup->blob->data + backup->offset, backup->data, backup->size);
    backup->blob->size = backup->blob_size;
}
