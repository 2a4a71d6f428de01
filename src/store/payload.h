/* The part of an object that follows its key. Private to the value types. */
#pragma once

#include "store/object.h"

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

/* The caller fills in the payload. */
struct object *object_allocate(struct bytes key, int64_t deadline, struct payload_shape shape);
