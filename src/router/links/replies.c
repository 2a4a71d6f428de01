#include "router/links/replies.h"

#include "base/number.h"

/* With its line end; 0 if that has not come. */
static size_t line_size(struct bytes input) {
    const char *end = input.size > 0 ? memchr(input.data, '\n', input.size) : NULL;
    return end ? (size_t)(end - input.data) + 1 : 0;
}

static struct bytes line_text(struct bytes input, size_t size) {
    return size >= 3 ? (struct bytes){input.data + 1, size - 3} : BYTES("");
}

size_t replies_measure(struct reply_progress *progress, struct bytes input) {
    for (;;) {
        struct bytes rest = {input.data + progress->checked, input.size - progress->checked};
        size_t size = line_size(rest);
        if (size == 0)
            return 0;
        char kind = rest.data[0];
        bool is_string = kind == '$' || kind == '=' || kind == '!';
        bool is_aggregate = kind == '*' || kind == '~' || kind == '>' || kind == '%';
        uint64_t count = 0;
        bool is_counted = (is_string || is_aggregate) &&
                          number_parse_uint(line_text(rest, size), &count) && count <= INT64_MAX;
        if (is_counted && is_string && rest.size - size < count + 2)
            return 0;
        progress->checked += size + (is_counted && is_string ? count + 2 : 0);
        if (is_counted && is_aggregate)
            progress->begun += kind == '%' ? 2 * count : count;
        if (progress->begun-- == 0) {
            size = progress->checked;
            *progress = (struct reply_progress){0};
            return size;
        }
    }
}

struct bytes replies_next(struct bytes *rest) {
    if (rest->size == 0)
        return *rest;
    struct bytes first = {rest->data, replies_measure(&(struct reply_progress){0}, *rest)};
    *rest = (struct bytes){rest->data + first.size, rest->size - first.size};
    return first;
}

struct bytes replies_elements(struct bytes reply) {
    if (!replies_is(reply, '*') && !replies_is(reply, '~') && !replies_is(reply, '%'))
        return BYTES("");
    size_t header = line_size(reply);
    return (struct bytes){reply.data + header, reply.size - header};
}

size_t replies_count(struct bytes reply) {
    uint64_t count = 0;
    return replies_is(reply, '*') && number_parse_uint(line_text(reply, line_size(reply)), &count)
               ? count
               : 0;
}

int64_t replies_integer(struct bytes reply) {
    int64_t value = 0;
    bool is_integer =
        replies_is(reply, ':') && number_parse_int(line_text(reply, reply.size), &value);
    return is_integer ? value : 0;
}

struct bytes replies_text(struct bytes reply) {
    size_t header = line_size(reply);
    if (replies_is(reply, '+') || replies_is_error(reply))
        return line_text(reply, header);
    if (replies_is(reply, '='))
        header += strlen("txt:");
    if (!(replies_is(reply, '$') || replies_is(reply, '=')) || reply.size < header + 2)
        return BYTES("");
    return (struct bytes){reply.data + header, reply.size - header - 2};
}
