#include "server/web/markup.h"

#include "base/utf8.h"

#include <stdlib.h>

/* Controls, and the marks that change the direction of the text around them. */
static bool is_invisible(uint32_t code) {
    return code < ' ' || (code >= 0x7f && code < 0xa0) || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

/* The size of the printable UTF-8 character that `text` starts with, or 0. */
static size_t character_size(struct bytes text) {
    uint32_t code = 0;
    size_t size = utf8_decode(text, &code);
    return is_invisible(code) ? 0 : size;
}

void append_readable(struct buffer *target, struct bytes text, size_t most) {
    for (; text.size > 0 && most > 0; most--) {
        size_t size = character_size(text);
        if (size == 0)
            buffer_printf(target, "\\x%02x", (unsigned char)text.data[size++]);
        else if (text.data[0] == '\\')
            buffer_append(target, BYTES("\\\\"));
        else
            buffer_append(target, (struct bytes){text.data, size});
        text = (struct bytes){text.data + size, text.size - size};
    }
    if (text.size > 0)
        buffer_append(target, BYTES("…"));
}

bool append_unescaped(struct buffer *target, const char *readable) {
    while (*readable) {
        if (readable[0] != '\\' || readable[1] == '\\') {
            buffer_append_byte(target, readable[0]);
            readable += readable[0] == '\\' ? 2 : 1;
        } else if (readable[1] == 'x' && strspn(readable + 2, "0123456789abcdef") >= 2) {
            char digits[] = {readable[2], readable[3], '\0'};
            buffer_append_byte(target, (int)strtol(digits, NULL, 16));
            readable += strlen("\\xHH");
        } else {
            return false;
        }
    }
    return true;
}

void append_label_value(struct buffer *target, struct bytes text) {
    struct buffer readable = {0};
    append_readable(&readable, text, SIZE_MAX);
    for (size_t i = 0; i < readable.size; i++) {
        if (readable.data[i] == '\\' || readable.data[i] == '"')
            buffer_append_byte(target, '\\');
        buffer_append_byte(target, readable.data[i]);
    }
    buffer_free(&readable);
}
