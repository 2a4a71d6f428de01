#include "commands/strings/bits.h"

#include "base/number.h"
#include "service/service.h"
#include "store/string_value.h"

enum { WORD_BITS = 64 };

bool bits_check_offset(struct call *call, uint64_t offset) {
    if (offset / 8 < (uint64_t)call->service->options.max_string_size)
        return true;
    reply_error(call->reply, "ERR bit offset is not an integer or out of range");
    return false;
}

bool bits_parse_offset(struct call *call, size_t position, unsigned field_width, uint64_t *offset) {
    struct bytes text = call->argv[position];
    uint64_t unit = 1;
    if (field_width > 0 && bytes_start_with(text, BYTES("#"))) {
        text = (struct bytes){text.data + 1, text.size - 1};
        unit = field_width;
    }
    if (!number_parse_uint(text, offset) || __builtin_mul_overflow(*offset, unit, offset))
        *offset = UINT64_MAX;
    return bits_check_offset(call, *offset);
}

static uint8_t byte_at(struct bytes text, uint64_t index) {
    return index < text.size ? (uint8_t)text.data[index] : 0;
}

static bool bit_at(struct bytes text, uint64_t offset) {
    return byte_at(text, offset / 8) >> (7 - offset % 8) & 1;
}

uint64_t bits_get(struct bytes text, uint64_t offset, unsigned width) {
    uint64_t value = 0;
    for (unsigned i = 0; i < width; i++)
        value = value << 1 | bit_at(text, offset + i);
    return value;
}

bool bits_put(struct edit *edit, uint64_t offset, unsigned width, uint64_t value) {
    struct bytes text = string_get(edit->object);
    size_t first = offset / 8;
    size_t size = (offset % 8 + width + 7) / 8;
    uint8_t patch[sizeof value + 1] = {0};
    for (size_t i = 0; i < size; i++)
        patch[i] = byte_at(text, first + i);
    for (unsigned i = 0; i < width; i++) {
        size_t place = offset % 8 + i;
        unsigned mask = 0x80U >> place % 8;
        bool bit = value >> (width - 1 - i) & 1;
        patch[place / 8] = (uint8_t)(bit ? patch[place / 8] | mask : patch[place / 8] & ~mask);
    }
    if (first + size <= text.size && memcmp(text.data + first, patch, size) == 0)
        return false;
    string_write(edit, first, (struct bytes){(const char *)patch, size});
    return true;
}

static uint64_t word_at(struct bytes text, uint64_t offset) {
    uint64_t word = 0;
    memcpy(&word, text.data + offset / 8, sizeof word);
    return word;
}

/* The builtin is a library call unless the build names a processor. */
static uint64_t ones_in(uint64_t word) {
    word -= word >> 1 & 0x5555555555555555;
    word = (word & 0x3333333333333333) + (word >> 2 & 0x3333333333333333);
    return ((word + (word >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56;
}

uint64_t bits_count(struct bytes text, struct index_range range) {
    uint64_t count = 0;
    uint64_t offset = range.first;
    for (; offset < range.end && offset % 8 != 0; offset++)
        count += bit_at(text, offset);
    for (; offset + WORD_BITS <= range.end; offset += WORD_BITS)
        count += ones_in(word_at(text, offset));
    for (; offset < range.end; offset++)
        count += bit_at(text, offset);
    return count;
}

uint64_t bits_find(struct bytes text, struct index_range range, bool bit) {
    uint64_t without_it = bit ? 0 : UINT64_MAX;
    uint64_t offset = range.first;
    while (offset < range.end) {
        if (offset % 8 == 0 && offset + WORD_BITS <= range.end &&
            word_at(text, offset) == without_it)
            offset += WORD_BITS;
        else if (bit_at(text, offset) != bit)
            offset++;
        else
            break;
    }
    return offset;
}
