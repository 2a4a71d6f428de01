#include "base/buffer.h"

#include "base/memory.h"

#include <ctype.h>
#include <stdio.h>

enum { SMALLEST_CAPACITY = 128, LARGEST_IDLE_CAPACITY = 64 * 1024 };

void buffer_grow(struct buffer *buffer, size_t extra) {
    size_t needed = buffer->size + extra;
    if (needed < SMALLEST_CAPACITY)
        needed = SMALLEST_CAPACITY;
    buffer->data = memory_grow(buffer->data, &buffer->capacity, needed, 1);
}

void buffer_printf(struct buffer *buffer, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(buffer, format, arguments);
    va_end(arguments);
}

void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments) {
    va_list measured;
    va_copy(measured, arguments);
    int length = vsnprintf(NULL, 0, format, measured);
    va_end(measured);
    if (length < 0)
        return;
    size_t room = (size_t)length + 1;
    (void)vsnprintf(buffer_reserve(buffer, room), room, format, arguments);
    buffer->size += (size_t)length;
}

void buffer_consume(struct buffer *buffer, size_t size) {
    buffer->size -= size;
    if (size > 0 && buffer->size > 0)
        memmove(buffer->data, buffer->data + size, buffer->size);
}

void buffer_reset(struct buffer *buffer) {
    if (buffer->capacity > LARGEST_IDLE_CAPACITY)
        buffer_free(buffer);
    buffer->size = 0;
}

void buffer_free(struct buffer *buffer) {
    memory_free(buffer->data);
    *buffer = (struct buffer){0};
}

void buffer_append_capitals(struct buffer *buffer, const char *text) {
    for (; *text; text++)
        buffer_append_byte(buffer, toupper((unsigned char)*text));
}
