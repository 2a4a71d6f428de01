/* Loitsch's Grisu2. Redis 7.2 uses it too, so the rare cases in which it misses the shortest or the
 * nearest digits come out the same. It scales the double, and the two points halfway to its
 * neighbours, by a power of ten, and gives digits of the upper one until they are between them. */
#include "base/decimal.h"

#include <stdbool.h>
#include <string.h>

enum {
    FIRST_POWER = -348,
    POWER_STEP = 8,
    POWERS = 87,
    /* Scaled to an exponent between these, a number has a whole part of at most 32 bits. */
    LOWEST_EXPONENT = -60,
    HIGHEST_EXPONENT = -32,
};

/* The first 64 bits of 10^-348, 10^-340 and so on, rounded. */
static const uint64_t power_bits[POWERS] = {
    0xfa8fd5a0081c0288, 0xbaaee17fa23ebf76, 0x8b16fb203055ac76, 0xcf42894a5dce35ea,
    0x9a6bb0aa55653b2d, 0xe61acf033d1a45df, 0xab70fe17c79ac6ca, 0xff77b1fcbebcdc4f,
    0xbe5691ef416bd60c, 0x8dd01fad907ffc3c, 0xd3515c2831559a83, 0x9d71ac8fada6c9b5,
    0xea9c227723ee8bcb, 0xaecc49914078536d, 0x823c12795db6ce57, 0xc21094364dfb5637,
    0x9096ea6f3848984f, 0xd77485cb25823ac7, 0xa086cfcd97bf97f4, 0xef340a98172aace5,
    0xb23867fb2a35b28e, 0x84c8d4dfd2c63f3b, 0xc5dd44271ad3cdba, 0x936b9fcebb25c996,
    0xdbac6c247d62a584, 0xa3ab66580d5fdaf6, 0xf3e2f893dec3f126, 0xb5b5ada8aaff80b8,
    0x87625f056c7c4a8b, 0xc9bcff6034c13053, 0x964e858c91ba2655, 0xdff9772470297ebd,
    0xa6dfbd9fb8e5b88f, 0xf8a95fcf88747d94, 0xb94470938fa89bcf, 0x8a08f0f8bf0f156b,
    0xcdb02555653131b6, 0x993fe2c6d07b7fac, 0xe45c10c42a2b3b06, 0xaa242499697392d3,
    0xfd87b5f28300ca0e, 0xbce5086492111aeb, 0x8cbccc096f5088cc, 0xd1b71758e219652c,
    0x9c40000000000000, 0xe8d4a51000000000, 0xad78ebc5ac620000, 0x813f3978f8940984,
    0xc097ce7bc90715b3, 0x8f7e32ce7bea5c70, 0xd5d238a4abe98068, 0x9f4f2726179a2245,
    0xed63a231d4c4fb27, 0xb0de65388cc8ada8, 0x83c7088e1aab65db, 0xc45d1df942711d9a,
    0x924d692ca61be758, 0xda01ee641a708dea, 0xa26da3999aef774a, 0xf209787bb47d6b85,
    0xb454e4a179dd1877, 0x865b86925b9bc5c2, 0xc83553c5c8965d3d, 0x952ab45cfa97a0b3,
    0xde469fbd99a05fe3, 0xa59bc234db398c25, 0xf6c69a72a3989f5c, 0xb7dcbf5354e9bece,
    0x88fcf317f22241e2, 0xcc20ce9bd35c78a5, 0x98165af37b2153df, 0xe2a0b5dc971f303a,
    0xa8d9d1535ce3b396, 0xfb9b7cd9a4a7443c, 0xbb764c4ca7a44410, 0x8bab8eefb6409c1a,
    0xd01fef10a657842c, 0x9b10a4e5e9913129, 0xe7109bfba19c0c9d, 0xac2820d9623bf429,
    0x80444b5e7aa7cf85, 0xbf21e44003acdd2d, 0x8e679c2f5e44ff8f, 0xd433179d9c8cb841,
    0x9e19db92b4e31ba9, 0xeb96bf6ebadf77d9, 0xaf87023b9bf0ee6b,
};

/* bits * 2^exponent */
struct binary {
    uint64_t bits;
    int exponent;
};

static struct binary power_at(int index) {
    /* 1741647 / 2^19 is log2(10). The offset keeps what is shifted above 0. */
    int64_t power = FIRST_POWER + POWER_STEP * index;
    int64_t exponent = (power * 1741647 + (INT64_C(2048) << 19)) >> 19;
    return (struct binary){power_bits[index], (int)exponent - 2048 - 63};
}

static int index_of_power_for(int exponent) {
    int index = ((int)(-(exponent + POWERS) * 0.30102999566398114) - FIRST_POWER) / POWER_STEP;
    while (exponent + power_at(index).exponent + 64 < LOWEST_EXPONENT)
        index++;
    while (exponent + power_at(index).exponent + 64 > HIGHEST_EXPONENT)
        index--;
    return index;
}

static uint64_t rounded_high_half(uint64_t a, uint64_t b) {
    __extension__ unsigned __int128 product = (unsigned __int128)a * b;
    return (uint64_t)(product >> 64) + ((uint64_t)product >> 63);
}

/* Distances down from the upper bound, all in one unit. */
struct distances {
    uint64_t value;
    uint64_t lower_bound;
    uint64_t digits;
    uint64_t last_place; /* what one more in the last digit comes to */
};

static struct decimal move_towards_value(struct decimal decimal, struct distances to) {
    while (to.digits < to.value && to.lower_bound - to.digits >= to.last_place &&
           (to.digits + to.last_place < to.value ||
            to.value - to.digits > to.digits + to.last_place - to.value)) {
        decimal.digits--;
        to.digits += to.last_place;
    }
    return decimal;
}

/* `upper` has `point` bits after its point. */
static struct decimal find_digits(uint64_t upper, int point, int exponent, struct distances to) {
    uint64_t one = UINT64_C(1) << point;
    struct decimal decimal = {0, exponent + 9};
    for (uint64_t place = 1000000000; place > 0; place /= 10, decimal.exponent--) {
        decimal.digits = (upper >> point) / place;
        to.digits = upper - (decimal.digits * place << point);
        to.last_place = place << point;
        if (to.digits <= to.lower_bound)
            return move_towards_value(decimal, to);
    }
    for (;; decimal.exponent--) {
        to = (struct distances){to.value * 10, to.lower_bound * 10, to.digits * 10, one};
        decimal.digits = decimal.digits * 10 + (to.digits >> point);
        to.digits &= one - 1;
        if (to.digits < to.lower_bound)
            return move_towards_value(decimal, to);
    }
}

struct decimal decimal_of(double value) {
    const uint64_t hidden_bit = UINT64_C(1) << 52;
    uint64_t stored = 0;
    memcpy(&stored, &value, sizeof stored);
    struct binary exact = {stored % hidden_bit, -1074};
    if (stored >= hidden_bit)
        exact = (struct binary){exact.bits + hidden_bit, (int)(stored >> 52) - 1075};

    int shift = __builtin_clzll(exact.bits);
    uint64_t middle = exact.bits << shift;
    uint64_t half_gap = UINT64_C(1) << (shift - 1);
    bool is_power_of_two = exact.bits == hidden_bit; /* whose lower neighbour is nearer */
    int index = index_of_power_for(exact.exponent - shift);
    struct binary power = power_at(index);

    /* Each bound moves inwards by what the rounding may have cost. */
    uint64_t upper = rounded_high_half(middle + half_gap, power.bits) - 1;
    uint64_t lower = rounded_high_half(middle - (half_gap >> is_power_of_two), power.bits) + 1;
    struct distances to = {upper - rounded_high_half(middle, power.bits), upper - lower};
    int point = shift - exact.exponent - power.exponent - 64;
    return find_digits(upper, point, -(FIRST_POWER + POWER_STEP * index), to);
}
