/* SipHash-1-3, from "SipHash: a fast short-input PRF" by Aumasson and Bernstein. */
#include "base/hash.h"

#include <endian.h>

struct sip {
    uint64_t v0, v1, v2, v3;
};

static uint64_t secret[2];

void hash_set_key(const uint64_t key[2]) {
    secret[0] = key[0];
    secret[1] = key[1];
}

static inline uint64_t rotate(uint64_t word, unsigned bits) {
    return word << bits | word >> (64 - bits);
}

static inline void mix(struct sip *sip) {
    sip->v0 += sip->v1;
    sip->v2 += sip->v3;
    sip->v1 = rotate(sip->v1, 13) ^ sip->v0;
    sip->v3 = rotate(sip->v3, 16) ^ sip->v2;
    sip->v0 = rotate(sip->v0, 32) + sip->v3;
    sip->v2 += sip->v1;
    sip->v1 = rotate(sip->v1, 17) ^ sip->v2;
    sip->v3 = rotate(sip->v3, 21) ^ sip->v0;
    sip->v2 = rotate(sip->v2, 32);
}

static inline void absorb(struct sip *sip, uint64_t word) {
    sip->v3 ^= word;
    mix(sip);
    sip->v0 ^= word;
}

static inline uint64_t word_at(const char *source) {
    uint64_t word = 0;
    memcpy(&word, source, sizeof word);
    return le64toh(word);
}

/* The bytes after the last whole word. */
static inline uint64_t tail_of(struct bytes text) {
    size_t size = text.size % 8;
    if (text.size < 8)
        return bytes_as_word(text);
    return size > 0 ? word_at(text.data + text.size - 8) >> (64 - 8 * size) : 0;
}

uint64_t hash_bytes(struct bytes text) {
    struct sip sip = {secret[0] ^ 0x736f6d6570736575, secret[1] ^ 0x646f72616e646f6d,
                      secret[0] ^ 0x6c7967656e657261, secret[1] ^ 0x7465646279746573};
    for (size_t done = 0; text.size - done >= 8; done += 8)
        absorb(&sip, word_at(text.data + done));
    absorb(&sip, (uint64_t)text.size << 56 | tail_of(text));
    sip.v2 ^= 0xff;
    mix(&sip);
    mix(&sip);
    mix(&sip);
    return sip.v0 ^ sip.v1 ^ sip.v2 ^ sip.v3;
}
