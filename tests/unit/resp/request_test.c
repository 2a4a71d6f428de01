#include "base/memory.h"
#include "base/random.h"
#include "resp/request.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

static const struct request_limits usual = {.arguments = 1000000, .bulk_size = 1 << 29};

/* A connection that writes down what is parsed: [quoted arguments] or !problem. */
struct reader {
    const struct request_limits *limits;
    struct request_parser parser;
    struct request_progress progress;
    struct buffer pending;
    struct buffer transcript;
    bool has_failed;
};

static void note_request(struct reader *reader) {
    buffer_append_byte(&reader->transcript, '[');
    for (size_t i = 0; i < reader->parser.arguments.count; i++)
        words_quote(&reader->transcript, reader->parser.arguments.items[i]);
    buffer_append_byte(&reader->transcript, ']');
    buffer_consume(&reader->pending, reader->parser.request_size);
    request_parser_clear(&reader->parser);
}

static void feed(struct reader *reader, struct bytes piece) {
    buffer_append(&reader->pending, piece);
    enum request_status status = REQUEST_COMPLETE;
    while (status == REQUEST_COMPLETE && reader->pending.size > 0 && !reader->has_failed) {
        struct bytes moved = bytes_clone(buffer_bytes(&reader->pending));
        status = request_parse(&reader->parser, &reader->progress, moved, reader->limits);
        if (status == REQUEST_COMPLETE)
            note_request(reader);
        assert_int_equal(reader->parser.arguments.count, 0);
        reader->has_failed = status == REQUEST_MALFORMED || status == REQUEST_HTTP;
        if (reader->has_failed)
            buffer_printf(&reader->transcript, "!%s",
                          status == REQUEST_HTTP ? "HTTP" : reader->parser.problem);
        bytes_free(moved);
    }
}

/* Feeds `first` bytes and then the rest in pieces of `step`. The caller frees the transcript. */
static struct buffer transcribe(const struct request_limits *limits, struct bytes input,
                                size_t first, size_t step) {
    struct reader reader = {.limits = limits};
    feed(&reader, (struct bytes){input.data, first});
    for (size_t at = first; at < input.size; at += step)
        feed(&reader,
             (struct bytes){input.data + at, input.size - at < step ? input.size - at : step});
    request_parser_free(&reader.parser);
    buffer_free(&reader.pending);
    buffer_append_byte(&reader.transcript, '\0');
    return reader.transcript;
}

static void expect_split(const struct request_limits *limits, struct bytes input, size_t first,
                         size_t step, const char *expected) {
    struct buffer transcript = transcribe(limits, input, first, step);
    assert_string_equal(transcript.data, expected);
    buffer_free(&transcript);
}

static void expect_with(const struct request_limits *limits, struct bytes input,
                        const char *expected) {
    for (size_t first = 0; first <= input.size; first++) {
        expect_split(limits, input, first, input.size, expected);
        expect_split(limits, input, first, 1, expected);
    }
}

#define EXPECT(input, expected) expect_with(&usual, BYTES(input), expected)

static void multibulk_requests_are_read_at_every_split(void **state) {
    (void)state;
    EXPECT("*1\r\n$4\r\nPING\r\n", "[\"PING\"]");
    EXPECT("*3\r\n$3\r\nSET\r\n$0\r\n\r\n$11\r\na\r\n\0*1\r\n$\xff\"\r\n*1\r\n$1\r\nx\r\n",
           "[\"SET\"\"\"\"a\\r\\n\\x00*1\\r\\n$\\xff\\\"\"][\"x\"]");
    EXPECT("*0\r\n*-1\r\nPING\r\n*1\r\n$1\r\nx\r\n*2\r\n$1\r\ny\r\n", "[][][\"PING\"][\"x\"]");
}

static void inline_requests_are_read_at_every_split(void **state) {
    (void)state;
    EXPECT("\r\n\n  a \t b\r\nc\n", "[][][\"a\"\"b\"][\"c\"]");
    EXPECT("\"a b\\x41\\xZ\\n\\\"\" 'c\\'\\n' \"\" d\"e f\"\r\n",
           "[\"a bAxZ\\n\\\"\"\"c'\\\\n\"\"\"\"de f\"]");
    EXPECT("SET version HTTP/1.1\n", "[\"SET\"\"version\"\"HTTP/1.1\"]");
}

static void malformed_requests_are_named_at_every_split(void **state) {
    (void)state;
    EXPECT("*x\r\n", "!invalid multibulk length");
    EXPECT("*\r\n", "!invalid multibulk length");
    EXPECT("*01\r\n", "!invalid multibulk length");
    EXPECT("*1\n", "!invalid multibulk length");
    EXPECT("*1\rx", "!invalid multibulk length");
    EXPECT("*1000001\r\n", "!invalid multibulk length");
    EXPECT("*18446744073709551617\r\n", "!invalid multibulk length");
    EXPECT("*1\r\n:1\r\n", "!expected '$', got ':'");
    EXPECT("*1\r\n$-1\r\n", "!invalid bulk length");
    EXPECT("*1\r\n$536870913\r\n", "!invalid bulk length");
    EXPECT("*1\r\n$1\r\nab\r\n", "!expected CRLF after bulk data");
    EXPECT("a\n\"b\n", "[\"a\"]!unbalanced quotes in request");
    EXPECT("'a'b\n", "!unbalanced quotes in request");
    EXPECT("\"a\\\n", "!unbalanced quotes in request");
}

static void http_is_recognised(void **state) {
    (void)state;
    EXPECT("POST / HTTP/1.1\r\n", "!HTTP");
    EXPECT("GET /a HTTP/1.0\r\n", "!HTTP");
    EXPECT("host: example\r\n", "!HTTP");
}

static void limits_are_small_before_authentication(void **state) {
    (void)state;
    struct request_limits limits = usual;
    limits.is_unauthenticated = true;
    expect_with(&limits, BYTES("*10\r\n$16384\r\n"), "");
    expect_with(&limits, BYTES("*11\r\n"), "!unauthenticated multibulk length");
    expect_with(&limits, BYTES("*1\r\n$16385\r\n"), "!unauthenticated bulk length");
}

static void an_inline_request_has_a_limit(void **state) {
    (void)state;
    static char line[MAX_INLINE_REQUEST + 1];
    memset(line, ' ', sizeof line);
    line[MAX_INLINE_REQUEST] = '\n';
    expect_split(&usual, (struct bytes){line + 1, MAX_INLINE_REQUEST}, 0, 1000, "[]");
    expect_split(&usual, (struct bytes){line, sizeof line}, 0, 1000, "!too big inline request");
}

static void a_declared_length_reserves_nothing(void **state) {
    (void)state;
    struct request_parser parser = {0};
    struct request_progress progress = {0};
    size_t before = memory_used();
    assert_int_equal(request_parse(&parser, &progress, BYTES("*1000000\r\n$500000000\r\n"), &usual),
                     REQUEST_INCOMPLETE);
    assert_int_equal(memory_used(), before);
}

static void checked_bytes_are_not_read_again_until_the_end(void **state) {
    (void)state;
    struct request_parser parser = {0};
    struct request_progress progress = {0};
    assert_int_equal(request_parse(&parser, &progress, BYTES("*3\r\n$1\r\na\r\n$1"), &usual),
                     REQUEST_INCOMPLETE);
    assert_int_equal(request_parse(&parser, &progress, BYTES("*xxxxxxxxxx$1\r\nb\r\n"), &usual),
                     REQUEST_INCOMPLETE);
    assert_int_equal(progress.missing_arguments, 1);
    request_parser_free(&parser);
}

static void damaged_input_reads_the_same_however_it_is_split(void **state) {
    (void)state;
    struct random random = {1};
    for (int round = 0; round < 3000; round++) {
        char input[] =
            "*2\r\n$3\r\nGET\r\n$10\r\n0123456789\r\nECHO \"a\\x41\" 'b'\r\n*1\r\n$0\r\n\r\n";
        struct bytes text = {input, sizeof input - 1};
        for (int i = 0; i < 2; i++) {
            char replacement = input[random_below(&random, sizeof input)];
            input[random_below(&random, text.size)] = replacement;
        }
        struct buffer whole = transcribe(&usual, text, text.size, 1);
        expect_split(&usual, text, 0, 1 + random_below(&random, 7), whole.data);
        buffer_free(&whole);
    }
}

static void every_byte_survives_quoting(void **state) {
    (void)state;
    char all[256];
    for (size_t i = 0; i < sizeof all; i++)
        all[i] = (char)i;
    struct buffer quoted = {0};
    struct buffer storage = {0};
    struct words words = {0};
    words_quote(&quoted, (struct bytes){all, sizeof all});
    assert_true(words_split(&words, buffer_bytes(&quoted), &storage));
    assert_int_equal(words.count, 1);
    assert_true(bytes_equal(words.items[0], (struct bytes){all, sizeof all}));
    words_free(&words);
    buffer_free(&storage);
    buffer_free(&quoted);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(multibulk_requests_are_read_at_every_split),
        cmocka_unit_test(inline_requests_are_read_at_every_split),
        cmocka_unit_test(malformed_requests_are_named_at_every_split),
        cmocka_unit_test(http_is_recognised),
        cmocka_unit_test(limits_are_small_before_authentication),
        cmocka_unit_test(an_inline_request_has_a_limit),
        cmocka_unit_test(a_declared_length_reserves_nothing),
        cmocka_unit_test(checked_bytes_are_not_read_again_until_the_end),
        cmocka_unit_test(damaged_input_reads_the_same_however_it_is_split),
        cmocka_unit_test(every_byte_survives_quoting),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
