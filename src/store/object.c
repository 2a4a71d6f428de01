#include "store/object.h"

#include "base/memory.h"
#include "store/blob.h"
#include "store/flat.h"
#include "store/payload.h"
#include "store/stream.h"
#include "store/tree.h"

struct object *object_allocate(struct bytes key, int64_t deadline, struct payload_shape shape) {
    size_t deadline_size = deadline == NO_DEADLINE ? 0 : sizeof deadline;
    size_t offset = deadline_size + key.size;
    size_t payload_size = shape.size + (shape.is_large ? (0 - offset) % BODY_ALIGNMENT : 0);
    struct object *object = memory_alloc(sizeof *object + offset + payload_size);
    *object = (struct object){.key_size = (uint32_t)key.size,
                              .payload_size = (uint32_t)payload_size,
                              .type = (uint8_t)shape.type,
                              .is_large = shape.is_large,
                              .has_deadline = deadline_size > 0};
    if (object->has_deadline)
        memcpy(object->data, &deadline, sizeof deadline);
    bytes_put(object->data + deadline_size, key);
    return object;
}

int64_t object_hash_due(const struct object *hash) {
    return hash->is_large ? ((const struct tree *)payload_body(hash))->due : flat_due(hash);
}

static bool has_shared_body(const struct object *object) {
    return object->is_large && (object->type == TYPE_STRING || object->type == TYPE_SPACE);
}

static struct object *share_body(enum object_type type, struct bytes key, int64_t deadline,
                                 struct shared_body *body) {
    struct object *object = object_allocate(
        key, deadline, (struct payload_shape){type, true, sizeof(struct shared_body *)});
    *(struct shared_body **)payload_body(object) = body;
    body->references++;
    return object;
}

struct object *object_for_body(struct bytes key, struct shared_body *body) {
    return share_body(TYPE_SPACE, key, NO_DEADLINE, body);
}

struct shared_body *object_body(const struct object *object) {
    return *(struct shared_body **)payload_body(object);
}

struct object *object_clone(const struct object *object, struct bytes key, int64_t deadline) {
    struct object *clone = NULL;
    if (has_shared_body(object)) {
        clone = share_body(object->type, key, deadline, object_body(object));
    } else if (object->type == TYPE_STREAM) {
        struct payload_shape shape = {TYPE_STREAM, true, sizeof(struct stream)};
        clone = object_allocate(key, deadline, shape);
        stream_clone(payload_body(clone), payload_body(object));
    } else if (object->is_large) {
        struct payload_shape shape = {object->type, true, sizeof(struct tree)};
        clone = object_allocate(key, deadline, shape);
        tree_clone(payload_body(clone), payload_body(object));
    } else {
        struct payload_shape shape = {object->type, false, object->payload_size};
        clone = object_allocate(key, deadline, shape);
        memcpy(payload_of(clone), payload_of(object), object->payload_size);
    }
    clone->last_use = object->last_use;
    return clone;
}

void object_free(struct object *object) {
    if (!object)
        return;
    if (has_shared_body(object)) {
        struct shared_body *body = object_body(object);
        if (--body->references == 0)
            body->destroy(body);
    } else if (object->type == TYPE_STREAM) {
        stream_clear(payload_body(object));
    } else if (object->is_large) {
        tree_clear(payload_body(object));
    }
    memory_free(object);
}

const char *object_type_name(enum object_type type) {
    static const char *const names[] = {
        [TYPE_STRING] = "string", [TYPE_LIST] = "list", [TYPE_HASH] = "hash",
        [TYPE_SET] = "set",       [TYPE_ZSET] = "zset", [TYPE_SPACE] = "txspace",
        [TYPE_STREAM] = "stream",
    };
    return names[type];
}

size_t object_memory(const struct object *object) {
    size_t size = memory_size(object);
    if (!object->is_large || object->type == TYPE_SPACE)
        return size;
    if (object->type == TYPE_STRING)
        return size + blob_memory(blob_of(object));
    if (object->type == TYPE_STREAM)
        return size + stream_memory(payload_body(object));
    return size + tree_memory(payload_body(object));
}
