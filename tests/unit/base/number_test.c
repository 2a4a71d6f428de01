#include "base/memory.h"
#include "base/number.h"
#include "base/random.h"

#include "support/unit.h"

#include <float.h>
#include <math.h>
#include <stdio.h>

static void assert_text(struct bytes text, const char *expected) {
    char copy[NUMBER_TEXT_SIZE + 1];
    *bytes_put(copy, text) = '\0';
    assert_string_equal(copy, expected);
}

static void only_canonical_integers_are_read(void **state) {
    (void)state;
    char room[NUMBER_TEXT_SIZE];
    int64_t value = 0;
    const char *good[] = {"0", "-1", "9", "10", "9223372036854775807", "-9223372036854775808"};
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        assert_true(number_parse_int(bytes_of(good[i]), &value));
        assert_int_equal(value, strtoll(good[i], NULL, 10));
        assert_text(number_format_int(value, room), good[i]);
    }
    const char *bad[] = {"", "-", "-0", "+1", "01", " 1", "1 ", "--1", "1.0", "1\xb1"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(number_parse_int(bytes_of(bad[i]), &value));
    assert_false(number_parse_int(BYTES("9223372036854775808"), &value));
    assert_false(number_parse_int(BYTES("-9223372036854775809"), &value));

    uint64_t large = 0;
    assert_true(number_parse_uint(BYTES("18446744073709551615"), &large));
    assert_text(number_format_uint(large, room), "18446744073709551615");
    assert_false(number_parse_uint(BYTES("18446744073709551616"), &large));
    assert_false(number_parse_uint(BYTES("100000000000000000000"), &large));
    assert_false(number_parse_uint(BYTES("-1"), &large));
}

static void floats_are_read_whole_and_in_range(void **state) {
    (void)state;
    double value = 0;
    long double wide = 0;
    const char *good[] = {"1.", ".5", "-0", "+1", "007", "1e3", "0x10", "-inf", "5e-324", "0.1"};
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        double expected = strtod(good[i], NULL);
        assert_true(number_parse_double(bytes_of(good[i]), &value));
        assert_memory_equal(&value, &expected, sizeof value);
        assert_true(number_parse_long_double(bytes_of(good[i]), &wide));
        assert_true(wide == strtold(good[i], NULL));
    }
    const char *bad[] = {"", ".", "-", " 1", "1 ", "1.2.3", "1..", "nan", "1e99999", "1e-99999"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(number_parse_double(bytes_of(bad[i]), &value));
        assert_false(number_parse_long_double(bytes_of(bad[i]), &wide));
    }
    assert_false(number_parse_double(BYTES("1\0"), &value));
    assert_false(number_parse_double(BYTES("1e400"), &value));
}

static void doubles_are_laid_out_as_by_redis(void **state) {
    (void)state;
    static const char texts[] =
        "0 -0 inf -inf nan 3 -1.5 0.1 0.30000000000000004 0.000001 1e-7 1.5e-6 0.0012345678 "
        "1.2345678e-4 1234.5678901 1.23456789012e+4 1000000000000000000 4611686018427387904 1e+19 "
        "12345678901230000000 1.7976931348623157e+308 -2.2250738585072014e-308 5e-324 "
        "5.684341886080802e-14 99999999999999990000000 4.7351932088200003e+5 1000000000000005.7";
    for (const char *text = texts; *text; text += *text == ' ') {
        char room[NUMBER_TEXT_SIZE];
        char *end = NULL;
        struct bytes written = number_format_double(strtod(text, &end), room);
        if (!bytes_equal(written, (struct bytes){text, (size_t)(end - text)}))
            fail_msg("%.*s in place of the first of: %s", BYTES_SHOWN(written), text);
        text = end;
    }
}

static void assert_reads_back(double value) {
    char room[NUMBER_TEXT_SIZE];
    double read = 0;
    assert_true(number_parse_double(number_format_double(value, room), &read));
    assert_memory_equal(&read, &value, sizeof value);
}

static void every_double_reads_back_and_most_short_ones_stay_short(void **state) {
    (void)state;
    size_t lengthened = 0;
    struct random random = {1};
    for (int exponent = DBL_MIN_EXP - DBL_MANT_DIG; exponent < DBL_MAX_EXP; exponent++)
        assert_reads_back(ldexp(1, exponent));
    for (size_t i = 0; i < scaled(10000); i++) {
        double fraction = (double)(random_next(&random) >> 11);
        assert_reads_back(ldexp(fraction, (int)random_below(&random, 200) - 150));

        char text[NUMBER_TEXT_SIZE];
        char room[NUMBER_TEXT_SIZE];
        (void)snprintf(text, sizeof text, "%u.%05u%u", (unsigned)random_below(&random, 999999) + 1,
                       (unsigned)random_below(&random, 100000),
                       (unsigned)random_below(&random, 9) + 1);
        double value = 0;
        assert_true(number_parse_double(bytes_of(text), &value));
        assert_true(value == strtod(text, NULL));
        assert_reads_back(value);
        lengthened += !bytes_equal(number_format_double(value, room), bytes_of(text));
    }
    assert_in_range(lengthened, 0, scaled(10000) / 200);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_canonical_integers_are_read),
        cmocka_unit_test(floats_are_read_whole_and_in_range),
        cmocka_unit_test(doubles_are_laid_out_as_by_redis),
        cmocka_unit_test(every_double_reads_back_and_most_short_ones_stay_short),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
