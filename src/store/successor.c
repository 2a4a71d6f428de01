#include "store/successor.h"

#include "base/memory.h"

/* Below this size an object has no slack of its own: the allocator's rounding is enough. */
enum { TIGHT_SIZE = 256 };

struct object *payload_successor(const struct edit *edit, struct payload_shape shape,
                                 int64_t deadline) {
    struct object *successor = object_allocate(edit->key, deadline, shape);
    if (edit->object)
        successor->last_use = edit->object->last_use;
    return successor;
}

char *payload_resize(struct edit *edit, size_t size) {
    const struct object *old = edit->object;
    size_t needed = sizeof *old + payload_offset(old) + size;
    size_t capacity = memory_size(old);
    if (needed > capacity || (capacity > TIGHT_SIZE && needed < capacity / 2)) {
        size_t slack = needed > TIGHT_SIZE ? size / 4 : 0;
        struct payload_shape shape = {.type = old->type, .size = size + slack};
        struct object *successor = payload_successor(edit, shape, object_deadline(old));
        memcpy(payload_of(successor), payload_of(old),
               size < old->payload_size ? size : old->payload_size);
        edit->editor->replace(edit, successor);
    }
    edit->object->payload_size = (uint32_t)size;
    return payload_of(edit->object);
}
