#include "rdb/listpack_writer.h"

#include "rdb/output.h"
#include "rdb/packed.h"

enum { SIZE_BYTES = 4, COUNT_BYTES = 2, CONTINUES = 0x80 };

void listpack_begin(struct listpack_writer *writer) {
    writer->bytes.size = 0;
    writer->count = 0;
    rdb_write_unsigned(&writer->bytes, 0, SIZE_BYTES + COUNT_BYTES);
}

/* An item ends with its size, seven bits a byte, to be read backwards. */
static void end_item(struct listpack_writer *writer, size_t start) {
    size_t size = writer->bytes.size - start;
    size_t count = listpack_trailer_size(size);
    for (size_t i = 0; i < count; i++)
        buffer_append_byte(&writer->bytes,
                           (int)(size >> 7 * (count - 1 - i) & 0x7f) | (i > 0 ? CONTINUES : 0));
    writer->count++;
}

static bool fits_in(int64_t number, size_t bits) {
    return (number < 0 ? ~(uint64_t)number : (uint64_t)number) >> (bits - 1) == 0;
}

void listpack_add_integer(struct listpack_writer *writer, int64_t number) {
    struct buffer *bytes = &writer->bytes;
    size_t start = bytes->size;
    uint64_t bits = (uint64_t)number;
    if (bits < LISTPACK_TEXT_6_BITS) {
        rdb_write_unsigned(bytes, bits, 1);
    } else if (fits_in(number, 13)) {
        rdb_write_unsigned(bytes, LISTPACK_INT_13_BITS | (bits >> 8 & 0x1f), 1);
        rdb_write_unsigned(bytes, bits, 1);
    } else {
        size_t size = 2;
        while (size <= 4 && !fits_in(number, size * 8))
            size++;
        rdb_write_unsigned(bytes, LISTPACK_INT_16_BITS + size - 2, 1);
        rdb_write_unsigned(bytes, bits, size <= 4 ? size : 8);
    }
    end_item(writer, start);
}

void listpack_add_text(struct listpack_writer *writer, struct bytes text) {
    int64_t number = 0;
    if (number_parse_int(text, &number)) {
        listpack_add_integer(writer, number);
        return;
    }
    struct buffer *bytes = &writer->bytes;
    size_t start = bytes->size;
    if (text.size < 1 << 6) {
        rdb_write_unsigned(bytes, LISTPACK_TEXT_6_BITS | text.size, 1);
    } else if (text.size < 1 << 12) {
        rdb_write_unsigned(bytes, LISTPACK_TEXT_12_BITS | text.size >> 8, 1);
        rdb_write_unsigned(bytes, text.size, 1);
    } else {
        rdb_write_unsigned(bytes, LISTPACK_TEXT_32_BITS, 1);
        rdb_write_unsigned(bytes, text.size, 4);
    }
    buffer_append(bytes, text);
    end_item(writer, start);
}

struct bytes listpack_end(struct listpack_writer *writer) {
    struct buffer *bytes = &writer->bytes;
    buffer_append_byte(bytes, PACKED_END);
    size_t size = bytes->size;
    bytes->size = 0;
    rdb_write_unsigned(bytes, size, SIZE_BYTES);
    rdb_write_unsigned(bytes, writer->count < PACKED_MANY_ITEMS ? writer->count : PACKED_MANY_ITEMS,
                       COUNT_BYTES);
    bytes->size = size;
    return buffer_bytes(bytes);
}
