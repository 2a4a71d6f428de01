#include "base/crc32c.h"

#include "base/random.h"
#include "support/unit.h"

/* The first is the usual check value; the others are from RFC 3720. */
static void gives_the_published_values(void **state) {
    (void)state;
    char block[32] = {0};
    assert_int_equal(crc32c(0, BYTES("123456789")), 0xe3069283);
    assert_int_equal(crc32c(0, (struct bytes){block, sizeof block}), 0x8a9136aa);
    memset(block, 0xff, sizeof block);
    assert_int_equal(crc32c(0, (struct bytes){block, sizeof block}), 0x62a8ab43);
}

static void both_methods_agree_however_the_text_is_cut(void **state) {
    (void)state;
    char text[70];
    struct random random = {1};
    for (size_t i = 0; i < sizeof text; i++)
        text[i] = (char)random_next(&random);
    for (size_t size = 0; size <= sizeof text; size++) {
        uint32_t whole = crc32c_portable(0, (struct bytes){text, size});
        for (size_t cut = 0; cut <= size; cut++) {
            uint32_t first = crc32c(0, (struct bytes){text, cut});
            assert_int_equal(crc32c(first, (struct bytes){text + cut, size - cut}), whole);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gives_the_published_values),
        cmocka_unit_test(both_methods_agree_however_the_text_is_cut),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
