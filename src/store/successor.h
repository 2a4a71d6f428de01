/* Making the next version of an edit's object. Private to the value types. */
#pragma once

#include "store/edit.h"
#include "store/payload.h"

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
