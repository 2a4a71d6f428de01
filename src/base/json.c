#include "base/json.h"

#include "base/utf8.h"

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
        uint32_t point = 0;
        size_t size = utf8_decode((struct bytes){text.data + at, text.size - at}, &point);
        if (size > 1)
            buffer_append(json, (struct bytes){text.data + at, size});
        else
            append_lone_byte(json, (uint8_t)text.data[at]);
        at += size > 0 ? size : 1;
    }
    buffer_append_byte(json, '"');
}
