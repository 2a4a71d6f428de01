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

struct slot_set slot_set_without(const struct slot_set *set, const struct slot_set *others) {
    struct slot_set rest;
    for (size_t i = 0; i < SLOT_SET_WORDS; i++)
        rest.words[i] = set->words[i] & ~others->words[i];
    return rest;
}

bool slot_sets_meet(const struct slot_set *a, const struct slot_set *b) {
    for (size_t i = 0; i < SLOT_SET_WORDS; i++) {
        if (a->words[i] & b->words[i])
            return true;
    }
    return false;
}
