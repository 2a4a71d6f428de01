#include "partition/slot.h"

struct bytes slot_tag(struct bytes key) {
    const char *open = key.size > 0 ? memchr(key.data, '{', key.size) : NULL;
    const char *close = open ? memchr(open, '}', (size_t)(key.data + key.size - open)) : NULL;
    return close && close > open + 1 ? (struct bytes){open + 1, (size_t)(close - open - 1)} : key;
}

/* CRC-16/XMODEM. Its polynomial, x^16 + x^12 + x^5 + 1, is sparse enough to need no table. */
unsigned slot_of(struct bytes key) {
    struct bytes tag = slot_tag(key);
    unsigned crc = 0;
    for (size_t i = 0; i < tag.size; i++) {
        unsigned top = (crc >> 8 ^ (unsigned char)tag.data[i]) & 0xff;
        top ^= top >> 4;
        crc = crc << 8 ^ top << 12 ^ top << 5 ^ top;
    }
    return crc % SLOT_COUNT;
}
