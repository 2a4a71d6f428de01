#include "base/hash.h"
#include "base/memory.h"
#include "base/random.h"

#include "support/unit.h"

/* The expected values are OpenSSL's SIPHASH with 1 and 3 rounds, for each length from 0. */
static void the_hash_is_siphash_1_3(void **state) {
    (void)state;
    static const uint64_t expected[] = {
        0xabac0158050fc4dc, 0x6673f1a6394f5ccb, 0xae48b44b058b25c7, 0x0eba515d7d31c759,
        0x40e31aa6d6319177, 0x287ceedf14633f77, 0xee490f039b19b81b, 0x7cadc54c81985973,
        0x98c9f8da1cdb3041, 0x8f84848e0470eea3, 0x853b4c04dd0afaef, 0x786bd160b7b8a8ae,
        0x072e78c33c825b4b, 0xd07530a1f28cb539, 0x9ad7339513f77651, 0x79aa00dbb46c0203,
        0x3bb68d5d85d792b7, 0x8ff3fb6f98c3b317, 0x891c7c382b21c3c9, 0x05da68453084e4ec,
    };
    char text[COUNT_OF(expected)];
    hash_set_key((uint64_t[]){0x0706050403020100, 0x0f0e0d0c0b0a0908});
    for (size_t size = 0; size < COUNT_OF(expected); size++) {
        text[size] = (char)(200 + size);
        assert_int_equal(hash_bytes((struct bytes){text, size}), expected[size]);
    }
}

static void random_numbers_are_even_below_any_bound(void **state) {
    (void)state;
    struct random random = {0};
    const uint64_t third = UINT64_MAX / 4;
    size_t counts[3] = {0};
    for (int i = 0; i < 30000; i++) {
        uint64_t number = random_below(&random, 3 * third);
        assert_true(number < 3 * third);
        counts[number / third]++;
    }
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        assert_in_range(counts[i], 9500, 10500);
    assert_int_equal(random_below(&random, 1), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_hash_is_siphash_1_3),
        cmocka_unit_test(random_numbers_are_even_below_any_bound),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
