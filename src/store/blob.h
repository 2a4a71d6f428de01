/* The body of a long string. Private to the store. */
#pragma once

#include "store/object.h"

struct blob {
    struct shared_body shared;
    size_t size;
    char *data;
    char *gift; /* the block that has the data, if it came by store/gift.h; else the data follow */
};

static inline struct blob *blob_of(const struct object *string) {
    return (struct blob *)object_body(string);
}

/* A blob of `size` bytes that starts with `text`. The caller gets a reference. */
struct blob *blob_new(struct bytes text, size_t size);

/* The same, with zeros after the text. Pages of them cost nothing until they are written. */
struct blob *blob_new_padded(struct bytes text, size_t size);

/* Trades a reference to `blob` for the only one to a blob with the same bytes, grown to `size`. */
struct blob *blob_own(struct blob *blob, size_t size);

/* The size up to which it can grow where it is. */
size_t blob_capacity(const struct blob *blob);

size_t blob_memory(const struct blob *blob);
