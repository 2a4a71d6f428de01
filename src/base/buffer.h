/* Growable bytes. A zeroed buffer is empty; lowering `size` cuts it short. */
#pragma once

#include "base/bytes.h"

#include <stdarg.h>

struct buffer {
    char *data;
    size_t size;
    size_t capacity;
};

void buffer_grow(struct buffer *buffer, size_t extra);

/* Makes room for `extra` more bytes and returns where they go. The caller adds to `size`. */
static inline char *buffer_reserve(struct buffer *buffer, size_t extra) {
    if (!buffer->data || buffer->capacity - buffer->size < extra)
        buffer_grow(buffer, extra);
    return buffer->data + buffer->size;
}

static inline void buffer_append(struct buffer *buffer, struct bytes text) {
    bytes_put(buffer_reserve(buffer, text.size), text);
    buffer->size += text.size;
}

static inline void buffer_append_byte(struct buffer *buffer, int byte) {
    *buffer_reserve(buffer, 1) = (char)byte;
    buffer->size++;
}

static inline struct bytes buffer_bytes(const struct buffer *buffer) {
    return (struct bytes){buffer->data, buffer->size};
}

void buffer_append_capitals(struct buffer *buffer, const char *text);

/* Both leave a NUL after the text, which is not counted. */
void buffer_printf(struct buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));

/* Removes the first `size` bytes. */
void buffer_consume(struct buffer *buffer, size_t size);

/* Empties the buffer, and gives its memory back if that is much. */
void buffer_reset(struct buffer *buffer);

/* Leaves the buffer zeroed. */
void buffer_free(struct buffer *buffer);
