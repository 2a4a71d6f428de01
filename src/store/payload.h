/* The part of an object that follows its key. Private to the value types. */
#pragma once

#include "store/edit.h"

enum { BODY_ALIGNMENT = sizeof(void *) };

static inline size_t payload_offset(const struct object *object) {
    return (object->has_deadline ? sizeof(int64_t) : 0) + object->key_size;
}

static inline char *payload_of(const struct object *object) {
    return (char *)object->data + payload_offset(object);
}

/* The payload of a large object is padding and then an aligned body. */
static inline void *payload_body(const struct object *object) {
    return payload_of(object) + (0 - payload_offset(object)) % BODY_ALIGNMENT;
}

struct payload_shape {
    enum object_type type;
    bool is_large;
    size_t size; /* of a large object's body, without the padding */
};

/* An object that is to replace the edit's. The caller fills in the payload. */
struct object *payload_successor(const struct edit *edit, struct payload_shape shape,
                                 int64_t deadline);

/* Gives the flat payload of a prepared edit a new size, keeping the bytes that fit, and returns it.
 * Repeated growth takes amortised constant time. */
char *payload_resize(struct edit *edit, size_t size);

/* The deadline that a change of the value keeps. */
static inline int64_t edit_deadline(const struct edit *edit) {
    return edit->object ? object_deadline(edit->object) : NO_DEADLINE;
}
