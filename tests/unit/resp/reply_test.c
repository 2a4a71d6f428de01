#include "resp/reply.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

static void expect_and_free(struct reply *reply, const char *expected) {
    buffer_append_byte(&reply->buffer, '\0');
    assert_string_equal(reply->buffer.data, expected);
    buffer_free(&reply->buffer);
}

static void write_what_protocols_differ_in(struct reply *reply) {
    reply_map(reply, 5);
    reply_set(reply, 1);
    reply_push(reply, 0);
    reply_double(reply, 1.5);
    reply_verbatim(reply, BYTES("hello!"));
    reply_null(reply);
    reply_null_array(reply);
}

static void each_protocol_gets_its_own_types(void **state) {
    (void)state;
    struct reply reply = {.protocol = 2};
    write_what_protocols_differ_in(&reply);
    expect_and_free(&reply, "*10\r\n*1\r\n*0\r\n$3\r\n1.5\r\n$6\r\nhello!\r\n$-1\r\n*-1\r\n");
    reply.protocol = 3;
    write_what_protocols_differ_in(&reply);
    expect_and_free(&reply, "%5\r\n~1\r\n>0\r\n,1.5\r\n=10\r\ntxt:hello!\r\n_\r\n_\r\n");
}

static void integers_reach_both_ends(void **state) {
    (void)state;
    struct reply reply = {.protocol = 2};
    reply_integer(&reply, INT64_MIN);
    reply_integer(&reply, 0);
    reply_count(&reply, INT64_MAX);
    reply_bulk_integer(&reply, -10);
    expect_and_free(&reply, ":-9223372036854775808\r\n:0\r\n:9223372036854775807\r\n$3\r\n-10\r\n");
}

static void an_error_stays_one_line_and_is_found_behind_a_late_header(void **state) {
    (void)state;
    struct reply reply = {.protocol = 3};
    reply_ok(&reply);
    size_t mark = reply_mark(&reply);
    reply_text(&reply, "");
    reply_error(&reply, "ERR %s", "a\r\n+OK");
    reply_map_at(&reply, mark, 1);
    assert_int_equal(reply.errors, 1);
    assert_memory_equal(reply.buffer.data + reply.last_error, "-ERR", 4);
    expect_and_free(&reply, "+OK\r\n%1\r\n$0\r\n\r\n-ERR a  +OK\r\n");
}

static void only_rewinding_past_an_overflow_takes_it_back(void **state) {
    (void)state;
    struct reply reply = {.protocol = 2, .limit = 10};
    reply_ok(&reply);
    size_t before = reply_mark(&reply);
    reply_text(&reply, "too long");
    assert_true(reply.overflowed);
    size_t after = reply_mark(&reply);
    reply_integer(&reply, 1);
    assert_int_equal(reply_mark(&reply), after);
    reply_rewind(&reply, after);
    assert_true(reply.overflowed);
    reply_rewind(&reply, before);
    reply_ok(&reply);
    assert_false(reply.overflowed);
    expect_and_free(&reply, "+OK\r\n+OK\r\n");
}

static void a_string_of_any_size_fits_exactly_up_to_the_limit(void **state) {
    (void)state;
    char text[120];
    memset(text, 'x', sizeof text);
    for (size_t size = 0; size <= sizeof text; size++) {
        struct buffer expected = {0};
        buffer_printf(&expected, "*%zu\r\n$%zu\r\n%.*s\r\n", size, size, (int)size, text);
        for (size_t limit = expected.size - 1; limit < expected.size + 12; limit++) {
            struct reply reply = {.protocol = 2, .limit = limit};
            buffer_reserve(&reply.buffer, 2 * sizeof text);
            reply_array(&reply, size);
            reply_bulk(&reply, (struct bytes){text, size});
            assert_int_equal(reply.overflowed, limit < expected.size);
            assert_true(reply.overflowed ||
                        bytes_equal(buffer_bytes(&reply.buffer), buffer_bytes(&expected)));
            buffer_free(&reply.buffer);
        }
        buffer_free(&expected);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_protocol_gets_its_own_types),
        cmocka_unit_test(integers_reach_both_ends),
        cmocka_unit_test(an_error_stays_one_line_and_is_found_behind_a_late_header),
        cmocka_unit_test(only_rewinding_past_an_overflow_takes_it_back),
        cmocka_unit_test(a_string_of_any_size_fits_exactly_up_to_the_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
