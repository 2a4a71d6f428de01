#include "base/buffer.h"
#include "base/glob.h"
#include "base/memory.h"
#include "base/random.h"

#include "support/unit.h"

#include <fnmatch.h>

static void odd_patterns_match_as_in_redis(void **state) {
    (void)state;
    static const struct {
        const char *pattern, *match, *mismatch;
    } cases[] = {
        {"", "", "a"},         {"**", "a", ""},         {"a**", "a", "ba"},
        {"[z-a]", "m", "A"},   {"[abc", "b", "["},      {"[^", "x", "xy"},
        {"[a-]", "_", "-"},    {"[a-]x]", "x", "ax]"},  {"[\\]]", "]", "\\"},
        {"[a\\", "\\", "b"},   {"a\\", "a\\", "a"},     {"\\*", "*", "a"},
        {"[!a]", "!", "b"},    {"[^]", "]", "^]"},      {"*[*]*", "a*b", "ab"},
        {"[\\a-c]", "-", "b"}, {"*\\?*", "a?b", "abc"}, {"[a-\xff]", "0", "b"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct bytes pattern = bytes_of(cases[i].pattern);
        if (!glob_match(pattern, bytes_of(cases[i].match), false) ||
            glob_match(pattern, bytes_of(cases[i].mismatch), false))
            fail_msg("pattern %s", cases[i].pattern);
    }
    assert_true(glob_match(BYTES("*"), (struct bytes){0}, false));
    assert_false(glob_match(BYTES("[]"), BYTES("]"), false));
    assert_false(glob_match(BYTES("*[*"), BYTES("a[b"), false));
    assert_true(glob_match(BYTES("a\0*\0?"), BYTES("a\0b\0\0"), false));
    assert_true(glob_match(BYTES("MAX*[A-C]*y"), BYTES("maxbY"), true));
    assert_false(glob_match(BYTES("[\\A]"), BYTES("a"), true));
}

static struct bytes repeat(struct buffer *buffer, const char *piece, size_t times) {
    while (times-- > 0)
        buffer_printf(buffer, "%s", piece);
    return buffer_bytes(buffer);
}

static void plain_patterns_match_as_by_fnmatch(void **state) {
    (void)state;
    static const char *const tokens[] = {"a", "b", "a", "B", "*", "*", "?", "[ab]", "[^a]", "\\b"};
    static const char *const letters[] = {"a", "a", "b", "B"};
    struct random random = {1};
    struct buffer pattern = {0};
    struct buffer text = {0};
    for (size_t round = 0; round < scaled(20000); round++) {
        pattern.size = text.size = 0;
        for (size_t i = random_below(&random, 7) + 1; i > 0; i--)
            repeat(&pattern, tokens[random_below(&random, COUNT_OF(tokens))], 1);
        for (size_t i = random_below(&random, 9) + 1; i > 0; i--)
            repeat(&text, letters[random_below(&random, COUNT_OF(letters))], 1);
        bool ignore_case = round % 2;
        bool expected = fnmatch(pattern.data, text.data, ignore_case ? FNM_CASEFOLD : 0) == 0;
        if (glob_match(buffer_bytes(&pattern), buffer_bytes(&text), ignore_case) != expected)
            fail_msg("pattern %s, text %s", pattern.data, text.data);
    }
    buffer_free(&pattern);
    buffer_free(&text);
}

/* Backtracking would not finish the first of these; the others outlast the simple search. */
static void pathological_patterns_give_the_right_answer(void **state) {
    (void)state;
    static const char *const pieces[] = {"*a", "a", "?", "[a-c]"};
    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        struct buffer pattern = {0};
        struct buffer text = {0};
        repeat(&pattern, "*", 1);
        repeat(&pattern, pieces[i], 191 + i);
        repeat(&pattern, "x*x", 1);
        assert_false(glob_match(buffer_bytes(&pattern), repeat(&text, "a", 20000), false));
        assert_false(glob_match(buffer_bytes(&pattern), repeat(&text, "x", 1), false));
        assert_true(glob_match(buffer_bytes(&pattern), repeat(&text, "x", 1), false));
        buffer_free(&pattern);
        buffer_free(&text);
    }
}

static void a_simplified_pattern_is_short_and_means_the_same(void **state) {
    (void)state;
    static const char *const forms[][3] = {
        {"", "*", ""},      {"a", "*", "b"},   {"*[", "a-c\\]", "]?"},
        {"[^", "ab", "]*"}, {"\\*[", "*", ""},
    };
    static const char *const texts[] = {"", "a", "ab", "xb", "]x", "cc", "**", "a*b", "\xff"};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        struct buffer text = {0};
        struct buffer room = {0};
        repeat(&text, forms[i][0], 1);
        repeat(&text, forms[i][1], 1000);
        struct bytes pattern = repeat(&text, forms[i][2], 1);
        struct bytes simple = glob_simplify(pattern, &room);
        assert_in_range(simple.size, 2, 20);
        for (size_t j = 0; j < COUNT_OF(texts); j++)
            assert_int_equal(glob_match(simple, bytes_of(texts[j]), false),
                             glob_match(pattern, bytes_of(texts[j]), false));
        buffer_free(&text);
        buffer_free(&room);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(odd_patterns_match_as_in_redis),
        cmocka_unit_test(plain_patterns_match_as_by_fnmatch),
        cmocka_unit_test(pathological_patterns_give_the_right_answer),
        cmocka_unit_test(a_simplified_pattern_is_short_and_means_the_same),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
