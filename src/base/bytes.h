/* A view of binary-safe text that someone else owns. */
#pragma once

#include <endian.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct bytes {
    const char *data; /* may be NULL when size is 0 */
    size_t size;
};

#define BYTES(literal) ((struct bytes){"" literal, sizeof(literal) - 1})

/* The arguments of a "%.*s" that quotes users' text in a message, cut to a readable length. */
#define BYTES_SHOWN(text)                                                                          \
    (int)((text).size < 128 ? (text).size : 128), (text).size ? (text).data : ""

static inline struct bytes bytes_of(const char *text) {
    return (struct bytes){text, strlen(text)};
}

/* A number as it lies in memory, to serve as a name in a table. */
static inline struct bytes bytes_of_number(const uint64_t *number) {
    return (struct bytes){(const char *)number, sizeof *number};
}

static inline bool bytes_equal(struct bytes a, struct bytes b) {
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

static inline bool bytes_start_with(struct bytes text, struct bytes prefix) {
    return text.size >= prefix.size && bytes_equal((struct bytes){text.data, prefix.size}, prefix);
}

/* Copies `text` to `target` and returns the first byte after it. */
static inline char *bytes_put(char *target, struct bytes text) {
    if (text.size > 0)
        memcpy(target, text.data, text.size);
    return target + text.size;
}

/* A text of at most 8 bytes as a number, with its first byte lowest. */
static inline uint64_t bytes_as_word(struct bytes text) {
    const unsigned char *data = (const unsigned char *)text.data;
    if (text.size >= sizeof(uint32_t)) {
        uint32_t head = 0;
        uint32_t tail = 0;
        memcpy(&head, data, sizeof head);
        memcpy(&tail, data + text.size - sizeof tail, sizeof tail);
        return le32toh(head) | (uint64_t)le32toh(tail) << 8 * (text.size - sizeof tail);
    }
    if (text.size == 0)
        return 0;
    size_t middle = text.size / 2;
    size_t last = text.size - 1;
    return data[0] | (uint64_t)data[middle] << 8 * middle | (uint64_t)data[last] << 8 * last;
}

/* Orders by unsigned bytes; a prefix comes first. */
int bytes_compare(struct bytes a, struct bytes b);

/* Whether `text` is `keyword`, ignoring ASCII case. */
static inline bool bytes_is(struct bytes text, const char *keyword) {
    if (text.size != strlen(keyword))
        return false;
    for (size_t i = 0; i < text.size; i++) {
        int letter = keyword[i] | 0x20;
        bool other_case = letter >= 'a' && letter <= 'z' && (text.data[i] ^ keyword[i]) == 0x20;
        if (text.data[i] != keyword[i] && !other_case)
            return false;
    }
    return true;
}

/* Takes the first word off `text`, which white space divides. False if none is left. */
bool bytes_next_word(struct bytes *text, struct bytes *word);

/* Writes two lower-case hexadecimal digits for each byte. */
struct bytes bytes_hex(struct bytes data, char *room);

/* A copy on the heap, followed by a NUL that is not counted. Release it with bytes_free. */
struct bytes bytes_clone(struct bytes text);
void bytes_free(struct bytes text);
