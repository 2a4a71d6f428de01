#include "base/bytes.h"

#include "base/memory.h"

#include <ctype.h>

int bytes_compare(struct bytes a, struct bytes b) {
    size_t common = a.size < b.size ? a.size : b.size;
    int order = common > 0 ? memcmp(a.data, b.data, common) : 0;
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

bool bytes_next_word(struct bytes *text, struct bytes *word) {
    size_t start = 0;
    while (start < text->size && isspace((unsigned char)text->data[start]))
        start++;
    if (start == text->size)
        return false;
    size_t end = start;
    while (end < text->size && !isspace((unsigned char)text->data[end]))
        end++;
    *word = (struct bytes){text->data + start, end - start};
    *text = (struct bytes){text->data + end, text->size - end};
    return true;
}

struct bytes bytes_hex(struct bytes data, char *room) {
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < data.size; i++) {
        room[2 * i] = digits[(unsigned char)data.data[i] >> 4];
        room[2 * i + 1] = digits[data.data[i] & 15];
    }
    return (struct bytes){room, 2 * data.size};
}

struct bytes bytes_clone(struct bytes text) {
    char *copy = memory_alloc(text.size + 1);
    *bytes_put(copy, text) = '\0';
    return (struct bytes){copy, text.size};
}

void bytes_free(struct bytes text) {
    memory_free((void *)text.data);
}
