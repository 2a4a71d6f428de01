#include "base/crc32c.h"

#include <pthread.h>

#if defined(__x86_64__)
#include <nmmintrin.h>
#define CRC_TARGET "sse4.2"

static bool has_instructions(void) {
    return __builtin_cpu_supports("sse4.2");
}

__attribute__((target(CRC_TARGET))) static uint32_t add_word(uint32_t state, uint64_t word) {
    return (uint32_t)_mm_crc32_u64(state, word);
}

__attribute__((target(CRC_TARGET))) static uint32_t add_byte(uint32_t state, uint8_t byte) {
    return _mm_crc32_u8(state, byte);
}

#elif defined(__aarch64__) && defined(__AARCH64EL__)
#include <sys/auxv.h>
#if defined(__clang__)
#define CRC_TARGET "crc"
#else
#define CRC_TARGET "+crc"
#endif

static bool has_instructions(void) {
    return (getauxval(AT_HWCAP) & HWCAP_CRC32) != 0;
}

/* Assembly, since some compilers declare the intrinsics only if the whole file may use them. */
__attribute__((target(CRC_TARGET))) static uint32_t add_word(uint32_t state, uint64_t word) {
    __asm__("crc32cx %w0, %w0, %x1" : "+r"(state) : "r"(word));
    return state;
}

__attribute__((target(CRC_TARGET))) static uint32_t add_byte(uint32_t state, uint8_t byte) {
    __asm__("crc32cb %w0, %w0, %w1" : "+r"(state) : "r"((uint32_t)byte));
    return state;
}
#endif

static const uint32_t REVERSED_POLYNOMIAL = 0x82f63b78;

static uint32_t table[256];

static void fill_table(void) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t state = byte;
        for (int bit = 0; bit < 8; bit++)
            state = (state >> 1) ^ (state & 1 ? REVERSED_POLYNOMIAL : 0);
        table[byte] = state;
    }
}

uint32_t crc32c_portable(uint32_t crc, struct bytes text) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    (void)pthread_once(&once, fill_table);
    uint32_t state = ~crc;
    for (size_t i = 0; i < text.size; i++)
        state = (state >> 8) ^ table[(state ^ (uint8_t)text.data[i]) & 0xff];
    return ~state;
}

#ifdef CRC_TARGET
__attribute__((target(CRC_TARGET))) static uint32_t by_instructions(uint32_t crc,
                                                                    struct bytes text) {
    uint32_t state = ~crc;
    size_t done = 0;
    for (uint64_t word = 0; text.size - done >= sizeof word; done += sizeof word) {
        memcpy(&word, text.data + done, sizeof word);
        state = add_word(state, word);
    }
    for (; done < text.size; done++)
        state = add_byte(state, (uint8_t)text.data[done]);
    return ~state;
}
#endif

uint32_t crc32c(uint32_t crc, struct bytes text) {
#ifdef CRC_TARGET
    if (has_instructions())
        return by_instructions(crc, text);
#endif
    return crc32c_portable(crc, text);
}
