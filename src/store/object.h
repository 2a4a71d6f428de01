/* One version of a key: its name, deadline and value in one allocation.
 *
 * A small value lies flat in the payload. A large one is a body outside it, whose parts are shared
 * with clones and copied on write, so that a clone costs O(1) whatever the size. */
#pragma once

#include "base/bytes.h"

#include <stdint.h>

enum object_type {
    TYPE_STRING,
    TYPE_LIST,
    TYPE_HASH,
    TYPE_SET,
    TYPE_ZSET,
    TYPE_SPACE,
    TYPE_STREAM
};

/* As a deadline: the key does not expire. */
enum { NO_DEADLINE = 0 };

struct object {
    uint32_t key_size;
    uint32_t payload_size;
    uint32_t last_use; /* for eviction and OBJECT; see store/usage.h */
    uint8_t type;
    bool is_large;
    bool has_deadline;
    uint8_t snapshot_mark; /* belongs to the database */
    char data[];           /* the deadline if it has one, the key, the payload; none is aligned */
};

/* The value of a TYPE_SPACE object. The store only counts references to it. */
struct shared_body {
    size_t references;
    void (*destroy)(struct shared_body *body);
};

static inline struct bytes object_key(const struct object *object) {
    return (struct bytes){object->data + (object->has_deadline ? sizeof(int64_t) : 0),
                          object->key_size};
}

/* In Unix milliseconds. */
static inline int64_t object_deadline(const struct object *object) {
    int64_t deadline = NO_DEADLINE;
    if (object->has_deadline)
        memcpy(&deadline, object->data, sizeof deadline);
    return deadline;
}

/* Whether it is a large hash, set or sorted set. */
static inline bool object_is_name_tree(const struct object *object) {
    return object->is_large &&
           (object->type == TYPE_HASH || object->type == TYPE_SET || object->type == TYPE_ZSET);
}

/* For a hash: the first deadline of any of its fields, or NO_DEADLINE. Like the key's own, it never
 * changes in place: a change that moves it ends by replacing the object. */
int64_t object_hash_due(const struct object *hash);

/* The same for an object of any type. */
static inline int64_t object_fields_due(const struct object *object) {
    return object->type == TYPE_HASH ? object_hash_due(object) : NO_DEADLINE;
}

/* A TYPE_SPACE object, which takes a reference to `body`. */
struct object *object_for_body(struct bytes key, struct shared_body *body);
struct shared_body *object_body(const struct object *object);

/* The same value and last use under a name and deadline that may differ. Changing either object
 * leaves the other as it is, except that a space's body stays one and the same. */
struct object *object_clone(const struct object *object, struct bytes key, int64_t deadline);

/* Takes NULL too. Never slow: big bodies go through base/reclaim.h. */
void object_free(struct object *object);

/* What TYPE replies. */
const char *object_type_name(enum object_type type);

/* An estimate of the bytes that it occupies, without a space's body, in O(1). */
size_t object_memory(const struct object *object);
