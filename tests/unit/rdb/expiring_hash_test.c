/* The five forms of a hash whose fields expire, written out by hand. */
#include "base/memory.h"
#include "rdb/expiring_hash.h"
#include "rdb/file.h"
#include "rdb/payload.h"
#include "rdb/value.h"
#include "store/hash.h"
#include "support/unit.h"

/* Each holds a=x with no deadline, b=y with FIRST, and c=z with one 5 ms later. */
#define FIRST INT64_C(0x030000000001)
#define LOW_FIRST(last) last "\0\0\0\0\3\0\0"
#define LENGTH(last) "\x81\0\0\3\0\0\0\0" last
#define LISTPACK                                                                                   \
    "\x2f\x2f\0\0\0\x09\0"                                                                         \
    "\201a\2\201x\2\0\1"                                                                           \
    "\201b\2\201y\2\xf4" LOW_FIRST("\1") "\x09\201c\2\201z\2\xf4" LOW_FIRST("\6") "\x09\xff"
#define REDIS_24 LOW_FIRST("\1") "\3\0\1a\1x\1\1b\1y\6\1c\1z"
#define VALKEY_22                                                                                  \
    "\3\1a\1x\xff\xff\xff\xff\xff\xff\xff\xff\1b\1y" LOW_FIRST("\1") "\1c\1z" LOW_FIRST("\6")

struct sample {
    uint8_t type;
    bool is_valkey;
    struct bytes data;
};

static struct object *read_sample(struct sample sample) {
    struct rdb_input input = {{sample.data}, UINT64_MAX, UINT64_MAX, sample.is_valkey};
    struct object *hash = rdb_read_value(&input, sample.type);
    assert_true(hash ? input.decoder.rest.size == 0 : input.decoder.failed);
    return hash;
}

static void assert_is_sample(const struct object *hash) {
    const int64_t deadlines[] = {NO_DEADLINE, FIRST, FIRST + 5};
    assert_int_equal(collection_count(hash), 3);
    for (size_t i = 0; i < 3; i++) {
        struct element field = collection_at(hash, i);
        assert_true(bytes_equal(field.name, (struct bytes){&"abc"[i], 1}));
        assert_true(bytes_equal(field.value, (struct bytes){&"xyz"[i], 1}));
        assert_int_equal(field.deadline, deadlines[i]);
    }
}

static void test_each_form_is_read_whole_or_not_at_all(void **state) {
    (void)state;
    const struct sample samples[] = {
        {22, false, BYTES("\3\0\1a\1x" LENGTH("\1") "\1b\1y" LENGTH("\6") "\1c\1z")},
        {23, false, BYTES(LISTPACK)},
        {24, false, BYTES(REDIS_24)},
        {25, false, BYTES(LOW_FIRST("\1") LISTPACK)},
        {22, true, BYTES(VALKEY_22)},
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        struct object *hash = read_sample(samples[i]);
        assert_is_sample(hash);
        object_free(hash);
        for (struct sample cut = samples[i]; cut.data.size-- > 0;)
            assert_null(read_sample(cut));
    }
}

static void test_repeated_fields_and_impossible_deadlines_are_refused(void **state) {
    (void)state;
    const struct sample samples[] = {
        {24, false, BYTES(LOW_FIRST("\1") "\2\1\1a\1x\2\1a\1y")},
        {24, false, BYTES("\xff\xff\xff\xff\xff\xff\xff\x7f\1\2\1a\1x")},
        {22, false, BYTES("\1\x81\xff\0\0\0\0\0\0\0\1a\1x")},
        {22, true, BYTES("\1\1a\1x\xfe\xff\xff\xff\xff\xff\xff\xff")},
        {24, true, BYTES(REDIS_24)},
    };
    for (size_t i = 0; i < COUNT_OF(samples); i++)
        assert_null(read_sample(samples[i]));
}

static void test_a_payload_has_the_form_of_redis_7_4(void **state) {
    (void)state;
    struct object *hash = read_sample((struct sample){22, true, BYTES(VALKEY_22)});
    struct buffer payload = {0};
    payload_write(hash, &payload);
    assert_true(bytes_equal((struct bytes){payload.data, payload.size - RDB_CHECKSUM_SIZE},
                            BYTES("\x18" REDIS_24 "\x0c\0")));
    buffer_free(&payload);
    object_free(hash);
}

static const char *count_key(void *count, const struct rdb_key *key) {
    assert_is_sample(key->value);
    ++*(int *)count;
    return NULL;
}

static void test_a_file_says_whose_form_22_is(void **state) {
    (void)state;
    int count = 0;
    struct rdb_visitor visitor = {.context = &count, .on_key = count_key};
    struct buffer problem = {0};
    assert_true(rdb_read_file(BYTES("VALKEY080\x16\1h" VALKEY_22 "\xff\0\0\0\0\0\0\0\0"), &visitor,
                              &problem));
    assert_true(rdb_read_file(BYTES("REDIS0012\x18\1h" REDIS_24 "\xff\0\0\0\0\0\0\0\0"), &visitor,
                              &problem));
    assert_int_equal(count, 2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_each_form_is_read_whole_or_not_at_all),
        cmocka_unit_test(test_repeated_fields_and_impossible_deadlines_are_refused),
        cmocka_unit_test(test_a_payload_has_the_form_of_redis_7_4),
        cmocka_unit_test(test_a_file_says_whose_form_22_is),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
