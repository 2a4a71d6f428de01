#include "commands/shared/scan_options.h"

#include "base/glob.h"
#include "base/number.h"

enum { DEFAULT_COUNT = 10 };

/* Redis reads a cursor with strtoul, which takes a sign, leading zeros and no text at all. */
static bool parse_cursor(struct bytes text, uint64_t *cursor) {
    bool is_negative = bytes_start_with(text, BYTES("-"));
    bool has_sign = is_negative || bytes_start_with(text, BYTES("+"));
    uint64_t value = 0;
    for (size_t i = has_sign ? 1 : 0; i < text.size; i++) {
        unsigned digit = (unsigned)(text.data[i] - '0');
        if (digit > 9 || value > (UINT64_MAX - digit) / 10)
            return false;
        value = value * 10 + digit;
    }
    *cursor = is_negative ? 0 - value : value;
    return !has_sign || text.size > 1;
}

bool scan_parse_cursor(struct call *call, size_t position, uint64_t *cursor) {
    if (parse_cursor(call->argv[position], cursor))
        return true;
    reply_error(call->reply, "ERR invalid cursor");
    return false;
}

/* Takes the option at `*position`, and steps to its last argument. */
static bool take_option(struct call *call, size_t *position, enum scan_subject subject,
                        struct scan_options *options) {
    struct bytes word = call->argv[*position];
    bool has_value = *position + 1 < call->argc;
    if (has_value && bytes_is(word, "count")) {
        int64_t count = 0;
        if (!call_int(call, ++*position, &count))
            return false;
        if (count < 1)
            call_syntax_error(call);
        options->count = (size_t)count;
        return count >= 1;
    }
    if (has_value && bytes_is(word, "match")) {
        options->pattern = call->argv[++*position];
    } else if (has_value && subject == SCAN_KEYS && bytes_is(word, "type")) {
        options->type = call->argv[++*position];
        options->has_type = true;
    } else if (!bytes_is(word, "novalues")) {
        call_syntax_error(call);
        return false;
    } else if (subject == SCAN_FIELDS) {
        options->omits_values = true;
    } else {
        reply_error(call->reply, "ERR NOVALUES option can only be used in HSCAN");
        return false;
    }
    return true;
}

bool scan_parse_options(struct call *call, size_t first, enum scan_subject subject,
                        struct scan_options *options) {
    *options = (struct scan_options){.count = DEFAULT_COUNT, .pattern = BYTES("*")};
    for (size_t position = first; position < call->argc; position++) {
        if (!take_option(call, &position, subject, options))
            return false;
    }
    scan_set_pattern(options, options->pattern);
    return true;
}

void scan_set_pattern(struct scan_options *options, struct bytes pattern) {
    options->pattern = glob_simplify(pattern, &options->room);
    options->has_pattern = !bytes_equal(pattern, BYTES("*"));
}

bool scan_matches(const struct scan_options *options, struct bytes name) {
    return !options->has_pattern || glob_match(options->pattern, name, false);
}

void scan_finish_reply(struct reply *reply, size_t mark, size_t count, uint64_t next_cursor) {
    reply_array_at(reply, mark, count);
    if (reply->overflowed)
        return;
    /* The cursor is known last but is sent first, so the elements move up to let it in. */
    size_t elements_size = reply_mark(reply) - mark;
    char room[NUMBER_TEXT_SIZE];
    reply_array(reply, 2);
    reply_bulk(reply, number_format_uint(next_cursor, room));
    if (reply->overflowed)
        return;
    char head[2 * NUMBER_TEXT_SIZE];
    char *elements = reply->buffer.data + mark;
    size_t head_size = reply_mark(reply) - mark - elements_size;
    memcpy(head, elements + elements_size, head_size);
    memmove(elements + head_size, elements, elements_size);
    memcpy(elements, head, head_size);
}
