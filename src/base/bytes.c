#include "base/bytes.h"

#include "base/memory.h"

int bytes_compare(struct bytes a, struct bytes b) {
    size_t common = a.size < b.size ? a.size : b.size;
    int order = common > 0 ? memcmp(a.data, b.data, common) : 0;
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

struct bytes bytes_clone(struct bytes text) {
    char *copy = memory_alloc(text.size + 1);
    *bytes_put(copy, text) = '\0';
    return (struct bytes){copy, text.size};
}

void bytes_free(struct bytes text) {
    memory_free((void *)text.data);
}
