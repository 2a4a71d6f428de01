#include "base/codec.h"

static void fail(struct decoder *decoder) {
    *decoder = (struct decoder){.failed = true};
}

struct bytes decode_raw(struct decoder *decoder, size_t size) {
    if (size > decoder->rest.size)
        fail(decoder);
    if (decoder->failed || size == 0)
        return BYTES("");
    struct bytes taken = {decoder->rest.data, size};
    decoder->rest.data += size;
    decoder->rest.size -= size;
    return taken;
}

uint8_t decode_byte(struct decoder *decoder) {
    return (uint8_t)decode_raw(decoder, 1).data[0];
}

uint64_t decode_varint(struct decoder *decoder) {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint8_t byte = decode_byte(decoder);
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return decoder->failed ? 0 : value;
    }
    fail(decoder);
    return 0;
}

struct bytes decode_string(struct decoder *decoder) {
    return decode_raw(decoder, decode_varint(decoder));
}
