#include "base/utf8.h"

size_t utf8_decode(struct bytes text, uint32_t *point) {
    static const uint32_t least[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    const uint8_t *bytes = (const uint8_t *)text.data;
    size_t size = 0;
    while (size < 5 && (bytes[0] << size & 0x80))
        size++;
    *point = bytes[0] & (0x7FU >> size);
    if (size == 0)
        return 1;
    if (size < 2 || size > 4 || size > text.size)
        return 0;
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *point = *point << 6 | (bytes[i] & 0x3FU);
    }
    bool is_surrogate = *point >= 0xd800 && *point <= 0xdfff;
    return *point >= least[size] && *point <= 0x10ffff && !is_surrogate ? size : 0;
}

bool utf8_is_valid(struct bytes text) {
    for (size_t size = 0; text.size > 0; text.data += size, text.size -= size) {
        uint32_t point = 0;
        size = utf8_decode(text, &point);
        if (size == 0)
            return false;
    }
    return true;
}
