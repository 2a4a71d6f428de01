/* The forms that Debian's Redis cannot be made to write, and bad input. redis-tests/redis/dump.tcl
 * and import.tcl cover the rest against a real Redis. */
#include "support/unit.h"

#include "base/memory.h"
#include "rdb/file.h"
#include "rdb/format.h"
#include "rdb/payload.h"
#include "rdb/value.h"
#include "store/string_value.h"
#include "store/zset.h"

#include <inttypes.h>

#define FORM(bytes, meaning)                                                                       \
    { {bytes, sizeof(bytes) - 1}, meaning }

struct example {
    struct bytes input;
    const char *meaning;
};

/* Octal escapes end after three digits, so text may follow them. */
static const struct example values[] = {
    FORM("\000\302\000\000\000\200", "string -2147483648"),
    FORM("\000\201\000\000\000\000\000\000\000\002hi", "string hi"),
    FORM("\000\303\005\012\000a\340\000\000", "string aaaaaaaaaa"),
    FORM("\001\002\001a\300\377", "list a -1"),
    FORM("\003\003\001a\0031.5\001b\376\001c\377", "zset c=-inf a=1.5 b=inf"),
    FORM("\011\022\002\001a\001\002xPP\001b\376\001\000\000\000\000y\377", "hash a=x b=y"),
    FORM("\012\073\073\000\000\000\000\000\000\000\011\000"
         "\000\001a\003\100\001b\376\004\000\000\000\200\000\000\000\001c"
         "\013\375\002\376\200\003\300\000\200\004\360\377\377\377\005\320\000\000\001\000"
         "\006\340\377\377\377\377\377\377\377\177\377",
         "list a b c 12 -128 -32768 -1 65536 9223372036854775807"),
    FORM("\014\020\020\000\000\000\015\000\000\000\002\000\000\001m\003\363\377", "zset m=2"),
    FORM("\015\020\020\000\000\000\015\000\000\000\377\377\000\001f\003\361\377", "hash f=0"),
    FORM("\016\002\016\016\000\000\000\012\000\000\000\001\000\000\001a\377"
         "\016\016\000\000\000\012\000\000\000\001\000\000\001b\377",
         "list a b"),
    FORM("\022\002\001\001a\002\012\012\000\000\000\001\000\337\377\002\377", "list a -1"),
    FORM("\024\015\015\000\000\000\002\000\201a\002\201b\002\377", "set a b"),
    FORM("\013\014\002\000\000\000\002\000\000\000\377\377\007\000", "set -1 7"),
};

static const struct example bad_values[] = {
    FORM("\002\002\001a\001a", "a member twice"),
    FORM("\004\002\001f\001a\001f\001b", "a field twice"),
    FORM("\003\001\001m\375", "NaN as a mark"),
    FORM("\005\001\001m\000\000\000\000\000\000\370\177", "NaN in binary"),
    FORM("\001\201\377\377\377\377\377\377\377\377\001a", "a count far past the data"),
    FORM("\000\201\177\377\377\377\377\377\377\377a", "a length far past the data"),
    FORM("\000\303\005\200\037\377\377\377\000a\340\000\000", "a false inflated size"),
    FORM("\000\303\003\011\340\000\011", "a reference to before the start"),
    FORM("\020\012\012\000\000\000\001\000\201f\002\377", "a field without a value"),
    FORM("\024\012\012\000\000\000\002\000\201a\002\377", "a false count"),
    FORM("\013\013\003\000\000\000\001\000\000\000abc", "an intset of odd width"),
    FORM("\022\001\003\001a", "an unknown kind of node"),
    FORM("\025\000", "a stream that is cut short"),
};

static void describe(const struct object *value, struct buffer *text) {
    buffer_printf(text, "%s", object_type_name(value->type));
    if (value->type == TYPE_STRING) {
        buffer_printf(text, " %.*s", BYTES_SHOWN(string_get(value)));
        return;
    }
    struct collection_cursor cursor = collection_seek(value, 0);
    for (struct element element; collection_next(&cursor, &element);) {
        buffer_printf(text, " %.*s", BYTES_SHOWN(element.name));
        if (value->type == TYPE_HASH)
            buffer_printf(text, "=%.*s", BYTES_SHOWN(element.value));
        if (value->type == TYPE_ZSET)
            buffer_printf(text, "=%g", zset_score(element));
    }
}

/* Frees the value. */
static void assert_means(struct object *value, const char *meaning) {
    assert_non_null(value);
    struct buffer text = {0};
    describe(value, &text);
    assert_string_equal(text.data, meaning);
    buffer_free(&text);
    object_free(value);
}

static struct object *read_value(struct bytes data) {
    struct rdb_input input = {{data}, UINT64_MAX, UINT64_MAX};
    return rdb_read_value(&input, decode_byte(&input.decoder));
}

static void every_form_is_read_and_survives_a_dump(void **state) {
    (void)state;
    struct buffer payload = {0};
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        struct object *value = read_value(values[i].input);
        assert_non_null(value);
        payload_write(value, &payload);
        assert_means(value, values[i].meaning);
        assert_true(payload_is_intact(buffer_bytes(&payload)));
        assert_means(payload_read(buffer_bytes(&payload)), values[i].meaning);
        payload.data[0] ^= 1;
        assert_false(payload_is_intact(buffer_bytes(&payload)));
    }
    buffer_free(&payload);
}

static void payloads_of_later_versions_are_read_by_their_type(void **state) {
    (void)state;
    static const struct example payloads[] = {
        FORM("\000\002hi\014\000", "string hi"),
        FORM("\002\001\001m\120\000", "set m"),
        FORM("\363\001KMT1\002\007\000\000\002hi\015\000", "string hi"),
        FORM("\030\000\014\000", NULL),
        FORM("\363\001KMT1\002\007\000\000\002hi\120\000", NULL),
    };
    for (size_t i = 0; i < COUNT_OF(payloads); i++) {
        struct buffer payload = {0};
        buffer_append(&payload, payloads[i].input);
        uint64_t checksum = rdb_checksum(payloads[i].input);
        for (int byte = 0; byte < RDB_CHECKSUM_SIZE; byte++)
            buffer_append_byte(&payload, (uint8_t)(checksum >> 8 * byte));
        assert_true(payload_is_intact(buffer_bytes(&payload)));
        if (payloads[i].meaning)
            assert_means(payload_read(buffer_bytes(&payload)), payloads[i].meaning);
        else
            assert_null(payload_read(buffer_bytes(&payload)));
        buffer_free(&payload);
    }
}

static void a_value_cut_short_is_refused(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(values); i++)
        for (size_t size = 0; size < values[i].input.size; size++)
            assert_null(read_value((struct bytes){values[i].input.data, size}));
}

static void malformed_values_are_refused(void **state) {
    (void)state;
    size_t used = memory_used();
    for (size_t i = 0; i < COUNT_OF(bad_values); i++)
        if (read_value(bad_values[i].input))
            fail_msg("took %s", bad_values[i].meaning);
    assert_int_equal(memory_used(), used);
}

static void a_false_inflated_size_reserves_nothing(void **state) {
    (void)state;
    struct rdb_input input = {{BYTES("\303\005\200\037\377\377\377\000a\340\000\000")}, UINT64_MAX};
    struct buffer room = {0};
    rdb_read_string(&input, &room);
    assert_true(input.decoder.failed);
    assert_in_range(room.capacity, 0, 4096);
    buffer_free(&room);
}

static void inflation_is_bounded_over_all_strings(void **state) {
    (void)state;
    struct rdb_input input = {{BYTES("\303\005\012\000a\340\000\000\303\005\012\000a\340\000\000")},
                              19};
    struct buffer room = {0};
    assert_int_equal(rdb_read_string(&input, &room).size, 10);
    assert_false(input.decoder.failed);
    rdb_read_string(&input, &room);
    assert_true(input.decoder.failed);
    buffer_free(&room);
}

static void packed_elements_are_bounded(void **state) {
    (void)state;
    for (uint64_t bound = 1; bound <= 2; bound++) {
        struct rdb_input input = {{BYTES("\015\015\000\000\000\002\000\201a\002\201b\002\377")},
                                  .packed_left = bound};
        struct object *set = rdb_read_value(&input, RDB_SET_LISTPACK);
        assert_int_equal(set != NULL, bound == 2);
        object_free(set);
    }
}

static const char *describe_key(void *text, const struct rdb_key *key) {
    if (bytes_is(key->name, "unwanted"))
        return "is not wanted";
    buffer_printf(text, "%" PRIu64 ":%.*s ", key->database, BYTES_SHOWN(key->name));
    if (key->has_deadline)
        buffer_printf(text, "until %" PRId64 " ", key->deadline);
    describe(key->value, text);
    buffer_printf(text, "; ");
    return NULL;
}

static void describe_omission(void *text, const char *omission) {
    buffer_printf(text, "(%s) ", omission);
}

#define NO_CHECKSUM "\000\000\000\000\000\000\000\000"

/* The meaning is the start of the keys that are visited, and then of the problem. */
static const struct example files[] = {
    FORM("REDIS0003\376\002\375\001\000\000\000\000\001a\001x\000\001b\001y\377",
         "2:a until 1000 string x; 2:b string y; "),
    FORM("REDIS0011\372\001k\300\100\376\000\373\001\000\374\007\000\000\000\000\000\000\000"
         "\370\100\200\371\377\000\300\011\001x\002\005empty\000\377" NO_CHECKSUM,
         "0:9 until 7 string x; "),
    FORM("REDIS0011\377\001\000\000\000\000\000\000\000", "its checksum is wrong"),
    FORM("REDIS0012\376\000\364\101\000\001\000\000\001a\001x\377" NO_CHECKSUM, "0:a string x; "),
    FORM("VALKEY080\363\003job\002\000\001\005\101\000\000\001a\001x\377" NO_CHECKSUM,
         "0:a string x; "),
    FORM("REDIS0013\363\001KMT1\005\001v\000\000\001a\001x"
         "\363\002KMT1\000KMT2\001\007\000\361\000\001b\001y\377" NO_CHECKSUM,
         "(what modules have attached to keys is left out) 0:a string x; 0:b string y; "),
    FORM("REDIS0012\367\201\105\342\122\070\337\221\054\003\002\002"
         "\001\007\003four\004eight...\005\300\011\000\000\001a\001x\377" NO_CHECKSUM,
         "(what the module 'ReJSON-RL' keeps outside keys is left out) 0:a string x; "),
    FORM("REDIS0012\367\001\002\002\011\377" NO_CHECKSUM,
         "it is damaged or cut short after byte 9"),
    FORM("REDIS0012\030\001h\001\000\000\000\000\003\000\000\001\001\001a\001x\377" NO_CHECKSUM,
         "0:h hash a=x; "),
    FORM("VALKEY080\026\001h\001\001a\001x\001\000\000\000\000\003\000\000\377" NO_CHECKSUM,
         "0:h hash a=x; "),
    FORM("VALKEY081\027\001p\000\377" NO_CHECKSUM, "key \"p\" in database 0 has a value that is"),
    FORM("REDIS0015\362\000\001\001f\040\001h\000\001v\377" NO_CHECKSUM,
         "key \"h\" in database 0 is a hash in Redis's template encoding"),
    FORM("VALKEY080\362\377" NO_CHECKSUM, "it holds an item of kind 242"),
    FORM("*1\r\n$4\r\nPING\r\n", "it is not an RDB file"),
    FORM("REDIS0004\000\001a\001x", "0:a string x; it is damaged or cut short after byte 14"),
    FORM("REDIS0004\377*1\r\n", "more follows the end"),
    FORM("REDIS0004\376\003\025\003a\n\"\000\377",
         "key \"a\\x0a\\x22\" in database 3 has a value that is damaged"),
    FORM("REDIS0004\007\001m\000\377", "key \"m\" in database 0 belongs to a Redis module"),
    FORM("REDIS0004\366\001f\377", "it holds functions of a release candidate"),
    FORM("REDIS0004\000\010unwanted\001x\377", "key \"unwanted\" in database 0 is not wanted"),
};

static void files_are_read_or_refused_with_the_cause(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        struct buffer text = {0};
        struct rdb_visitor visitor = {&text, .on_key = describe_key,
                                      .on_omission = describe_omission};
        bool is_read = rdb_read_file(files[i].input, &visitor, &text);
        if (!bytes_start_with(buffer_bytes(&text), bytes_of(files[i].meaning)))
            fail_msg("expected %s, got %.*s", files[i].meaning, BYTES_SHOWN(buffer_bytes(&text)));
        assert_int_equal(is_read, strrchr(files[i].meaning, ' ')[1] == '\0');
        buffer_free(&text);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_is_read_and_survives_a_dump),
        cmocka_unit_test(payloads_of_later_versions_are_read_by_their_type),
        cmocka_unit_test(a_value_cut_short_is_refused),
        cmocka_unit_test(malformed_values_are_refused),
        cmocka_unit_test(a_false_inflated_size_reserves_nothing),
        cmocka_unit_test(inflation_is_bounded_over_all_strings),
        cmocka_unit_test(packed_elements_are_bounded),
        cmocka_unit_test(files_are_read_or_refused_with_the_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
