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

bool scan_parse_options(struct call *call, size_t first, bool takes_type,
                        struct scan_options *options) {
    *options = (struct scan_options){.count = DEFAULT_COUNT};
    struct bytes pattern = BYTES("*");
    size_t i = first;
    for (; i + 1 < call->argc; i += 2) {
        if (bytes_is(call->argv[i], "count")) {
            int64_t count = 0;
            if (!call_int(call, i + 1, &count))
                return false;
            if (count < 1)
                break;
            options->count = (size_t)count;
        } else if (bytes_is(call->argv[i], "match")) {
            pattern = call->argv[i + 1];
        } else if (takes_type && bytes_is(call->argv[i], "type")) {
            options->type = call->argv[i + 1];
            options->has_type = true;
        } else {
            break;
        }
    }
    if (i < call->argc)
        call_syntax_error(call);
    else
        scan_set_pattern(options, pattern);
    return i >= call->argc;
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
