#include "base/json.h"

#include <stdint.h>

/* The size of the well-formed UTF-8 sequence of several bytes at the start, or 0. */
static size_t sequence_size(const uint8_t *bytes, size_t available) {
    static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    size_t size = 0;
    while (size < 5 && (bytes[0] << size & 0x80))
        size++;
    if (size < 2 || size > 4 || size > available)
        return 0;
    uint32_t point = bytes[0] & (0x7FU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        point = point << 6 | (bytes[i] & 0x3FU);
    }
    bool is_surrogate = point >= 0xd800 && point <= 0xdfff;
    return point >= least[size] && point <= 0x10ffff && !is_surrogate ? size : 0;
}

static void append_lone_byte(struct buffer *json, uint8_t byte) {
    if (byte >= 0x80)
        buffer_printf(json, "\\udc%02x", byte);
    else if (byte < 0x20)
        buffer_printf(json, "\\u%04x", byte);
    else if (byte == '"' || byte == '\\')
        buffer_printf(json, "\\%c", byte);
    else
        buffer_append_byte(json, byte);
}

void json_append_string(struct buffer *json, struct bytes text) {
    buffer_append_byte(json, '"');
    for (size_t at = 0; at < text.size;) {
        size_t size = sequence_size((const uint8_t *)text.data + at, text.size - at);
        if (size > 0)
            buffer_append(json, (struct bytes){text.data + at, size});
        else
            append_lone_byte(json, (uint8_t)text.data[at]);
        at += size > 0 ? size : 1;
    }
    buffer_append_byte(json, '"');
}
