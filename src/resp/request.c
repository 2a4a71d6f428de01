#include "resp/request.h"

#include "base/memory.h"

#include <stdint.h>
#include <stdio.h>

enum { LONGEST_LENGTH = 18, MOST_IDLE_ARGUMENTS = 4096 };

struct cursor {
    const char *next;
    const char *end;
    size_t missing_bytes;
};

static enum request_status malformed(struct request_parser *parser, const char *problem) {
    (void)snprintf(parser->problem, sizeof parser->problem, "%s", problem);
    parser->passed_limit = NULL;
    return REQUEST_MALFORMED;
}

/* To the client, a length that is too great is as invalid as one that is no number. */
static enum request_status bad_length(struct request_parser *parser, enum request_status status,
                                      const char *problem, const char *limit) {
    malformed(parser, problem);
    parser->passed_limit = status == REQUEST_COMPLETE ? limit : NULL;
    return REQUEST_MALFORMED;
}

static inline enum request_status read_line_end(struct cursor *cursor) {
    if (cursor->end - cursor->next < 2) {
        bool may_follow = cursor->next == cursor->end || *cursor->next == '\r';
        return may_follow ? REQUEST_INCOMPLETE : REQUEST_MALFORMED;
    }
    cursor->next += 2;
    return memcmp(cursor->next - 2, "\r\n", 2) == 0 ? REQUEST_COMPLETE : REQUEST_MALFORMED;
}

/* Nearly all lengths have one or two digits. False, with nothing read, for anything else. */
static inline bool read_short_length(struct cursor *cursor, uint64_t *length) {
    const char *text = cursor->next;
    if (cursor->end - text < 4 || (unsigned)(text[0] - '0') > 9)
        return false;
    *length = (unsigned)(text[0] - '0');
    if ((unsigned)(text[1] - '0') <= 9 && *length > 0)
        *length = *length * 10 + (unsigned)(*++text - '0');
    if (memcmp(text + 1, "\r\n", 2) != 0)
        return false;
    cursor->next = text + 3;
    return true;
}

/* Reads a canonical decimal number and the end of its line. */
static inline enum request_status read_length(struct cursor *cursor, uint64_t *length) {
    if (read_short_length(cursor, length))
        return REQUEST_COMPLETE;
    const char *start = cursor->next;
    *length = 0;
    for (; cursor->next < cursor->end && (unsigned)(*cursor->next - '0') <= 9; cursor->next++) {
        if (cursor->next > start && (*length == 0 || cursor->next - start == LONGEST_LENGTH))
            return REQUEST_MALFORMED;
        *length = *length * 10 + (unsigned)(*cursor->next - '0');
    }
    if (cursor->next == start)
        return start == cursor->end ? REQUEST_INCOMPLETE : REQUEST_MALFORMED;
    return read_line_end(cursor);
}

static enum request_status read_count(struct request_parser *parser, struct cursor *cursor,
                                      const struct request_limits *limits, size_t *count) {
    cursor->next++;
    bool is_negative = cursor->next < cursor->end && *cursor->next == '-';
    cursor->next += is_negative;
    uint64_t length = 0;
    enum request_status status = read_length(cursor, &length);
    if (status == REQUEST_INCOMPLETE)
        return status;
    length = is_negative ? 0 : length;
    if (status == REQUEST_MALFORMED || length > limits->arguments)
        return bad_length(parser, status, "invalid multibulk length", "proto-max-arguments");
    if (limits->is_unauthenticated && length > MAX_UNAUTHENTICATED_ARGUMENTS)
        return malformed(parser, "unauthenticated multibulk length");
    *count = length;
    return REQUEST_COMPLETE;
}

static inline enum request_status read_bulk(struct request_parser *parser, struct cursor *cursor,
                                            const struct request_limits *limits,
                                            struct bytes *bulk) {
    if (cursor->next == cursor->end)
        return REQUEST_INCOMPLETE;
    char type = *cursor->next++;
    if (type != '$') {
        (void)snprintf(parser->problem, sizeof parser->problem, "expected '$', got '%c'",
                       type ? type : ' ');
        parser->passed_limit = NULL;
        return REQUEST_MALFORMED;
    }
    uint64_t length = 0;
    enum request_status status = read_length(cursor, &length);
    if (status == REQUEST_INCOMPLETE)
        return status;
    if (status == REQUEST_MALFORMED || length > limits->bulk_size)
        return bad_length(parser, status, "invalid bulk length", "proto-max-bulk-len");
    if (limits->is_unauthenticated && length > MAX_UNAUTHENTICATED_BULK)
        return malformed(parser, "unauthenticated bulk length");
    if ((size_t)(cursor->end - cursor->next) < length) {
        cursor->missing_bytes = length - (size_t)(cursor->end - cursor->next);
        return REQUEST_INCOMPLETE;
    }
    *bulk = (struct bytes){cursor->next, length};
    cursor->next += length;
    status = read_line_end(cursor);
    return status == REQUEST_MALFORMED ? malformed(parser, "expected CRLF after bulk data")
                                       : status;
}

/* Adds the arguments from where `progress` stands. */
static enum request_status scan_multibulk(struct request_parser *parser,
                                          struct request_progress *progress, struct bytes input,
                                          const struct request_limits *limits) {
    struct cursor cursor = {input.data + progress->checked, input.data + input.size};
    size_t missing = progress->missing_arguments;
    if (progress->checked == 0) {
        enum request_status status = read_count(parser, &cursor, limits, &missing);
        if (status != REQUEST_COMPLETE)
            return status;
    }
    for (; missing > 0; missing--) {
        const char *start = cursor.next;
        struct bytes bulk = {0};
        enum request_status status = read_bulk(parser, &cursor, limits, &bulk);
        if (status != REQUEST_COMPLETE) {
            *progress = (struct request_progress){(size_t)(start - input.data), missing,
                                                  cursor.missing_bytes};
            return status;
        }
        words_add(&parser->arguments, bulk);
    }
    parser->request_size = (size_t)(cursor.next - input.data);
    *progress = (struct request_progress){0};
    return REQUEST_COMPLETE;
}

/* The arguments of an incomplete request are not kept, as its bytes may move. So a request that
 * came in pieces is read once more when it is whole. */
static enum request_status parse_multibulk(struct request_parser *parser,
                                           struct request_progress *progress, struct bytes input,
                                           const struct request_limits *limits) {
    size_t count_before = parser->arguments.count;
    for (;;) {
        bool is_from_start = progress->checked == 0;
        enum request_status status = scan_multibulk(parser, progress, input, limits);
        if (status == REQUEST_COMPLETE && is_from_start)
            return status;
        parser->arguments.count = count_before;
        if (status != REQUEST_COMPLETE)
            return status;
    }
}

static bool is_http(const struct bytes *words, size_t count) {
    static const char *const methods[] = {"get",   "head",    "put",     "delete",
                                          "patch", "options", "connect", "trace"};
    if (bytes_is(words[0], "post") || bytes_is(words[0], "host:"))
        return true;
    if (count != 3 || !bytes_start_with(words[2], BYTES("HTTP/")))
        return false;
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        if (bytes_is(words[0], methods[i]))
            return true;
    }
    return false;
}

static enum request_status parse_inline(struct request_parser *parser,
                                        struct request_progress *progress, struct bytes input) {
    size_t searched = input.size < MAX_INLINE_REQUEST ? input.size : MAX_INLINE_REQUEST;
    const char *end = memchr(input.data + progress->checked, '\n', searched - progress->checked);
    if (!end && searched == MAX_INLINE_REQUEST)
        return malformed(parser, "too big inline request");
    if (!end) {
        progress->checked = searched;
        return REQUEST_INCOMPLETE;
    }
    struct words *arguments = &parser->arguments;
    size_t first = arguments->count;
    struct bytes line = {input.data, (size_t)(end - input.data)};
    if (!words_split(arguments, line, &parser->inline_text))
        return malformed(parser, "unbalanced quotes in request");
    if (arguments->count > first && is_http(arguments->items + first, arguments->count - first)) {
        arguments->count = first;
        return REQUEST_HTTP;
    }
    parser->request_size = line.size + 1;
    *progress = (struct request_progress){0};
    return REQUEST_COMPLETE;
}

enum request_status request_parse(struct request_parser *parser, struct request_progress *progress,
                                  struct bytes input, const struct request_limits *limits) {
    return request_is_inline(input) ? parse_inline(parser, progress, input)
                                    : parse_multibulk(parser, progress, input, limits);
}

void request_parser_clear(struct request_parser *parser) {
    if (parser->arguments.capacity > MOST_IDLE_ARGUMENTS)
        words_free(&parser->arguments);
    parser->arguments.count = 0;
}

void request_parser_free(struct request_parser *parser) {
    words_free(&parser->arguments);
    buffer_free(&parser->inline_text);
}
