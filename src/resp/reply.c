#include "resp/reply.h"

#include "base/digits.h"
#include "base/number.h"

static void overflow(struct reply *reply) {
    if (reply->overflowed)
        return;
    reply->overflowed = true;
    reply->overflowed_at = reply->buffer.size;
    /* A filler sets later marks apart from earlier ones: rewinding to them keeps the overflow. */
    buffer_append_byte(&reply->buffer, '\n');
}

/* Adds `size` bytes and returns them to be filled in, or NULL if they pass the limit. */
static inline char *extend(struct reply *reply, size_t size) {
    if (reply->overflowed || (reply->limit > 0 && reply->buffer.size + size > reply->limit)) {
        overflow(reply);
        return NULL;
    }
    char *target = buffer_reserve(&reply->buffer, size);
    reply->buffer.size += size;
    return target;
}

static inline char *put_line_end(char *target) {
    return bytes_put(target, BYTES("\r\n"));
}

static inline size_t header_size(uint64_t value) {
    return digits_count(value) + 3;
}

/* `size` is the header_size of the value. */
static inline char *put_header(char *target, size_t size, char type, uint64_t value) {
    *target = type;
    digits_put_before(target + size - 2, value);
    return put_line_end(target + size - 2);
}

/* Most of a reply is short pieces that fit. Written apart from the rest, they need no call to
 * return from, and cost half as much. */
static inline bool is_short_and_fits(const struct reply *reply, uint64_t number, size_t text_size) {
    size_t end = reply->buffer.size + sizeof "$99\r\n\r\n" + text_size;
    return number < 100 && end <= reply->buffer.capacity && !reply->overflowed &&
           (reply->limit == 0 || end <= reply->limit);
}

static inline char *extend_within_room(struct reply *reply, size_t size) {
    reply->buffer.size += size;
    return reply->buffer.data + reply->buffer.size - size;
}

static __attribute__((noinline)) void write_any_header(struct reply *reply, char type,
                                                       uint64_t value) {
    size_t size = header_size(value);
    char *target = extend(reply, size);
    if (target)
        put_header(target, size, type, value);
}

static inline void write_header(struct reply *reply, char type, uint64_t value) {
    if (is_short_and_fits(reply, value, 0))
        put_header(extend_within_room(reply, header_size(value)), header_size(value), type, value);
    else
        write_any_header(reply, type, value);
}

static void write_line(struct reply *reply, char type, struct bytes text) {
    char *target = extend(reply, text.size + 3);
    if (!target)
        return;
    *target = type;
    put_line_end(bytes_put(target + 1, text));
}

static inline void write_blob(struct reply *reply, char type, struct bytes prefix,
                              struct bytes text) {
    size_t length = prefix.size + text.size;
    size_t size = header_size(length);
    char *target = extend(reply, size + length + 2);
    if (target)
        put_line_end(bytes_put(bytes_put(put_header(target, size, type, length), prefix), text));
}

void reply_raw(struct reply *reply, struct bytes text) {
    char *target = extend(reply, text.size);
    if (target)
        bytes_put(target, text);
}

void reply_ok(struct reply *reply) {
    reply_raw(reply, BYTES("+OK\r\n"));
}

void reply_status(struct reply *reply, const char *word) {
    write_line(reply, '+', bytes_of(word));
}

void reply_error(struct reply *reply, const char *format, ...) {
    struct buffer *buffer = &reply->buffer;
    reply->errors++;
    reply->last_error = buffer->size;
    buffer_append_byte(buffer, '-');
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(buffer, format, arguments);
    va_end(arguments);
    for (size_t i = reply->last_error; i < buffer->size; i++) {
        if (buffer->data[i] == '\r' || buffer->data[i] == '\n')
            buffer->data[i] = ' ';
    }
    buffer_append(buffer, BYTES("\r\n"));
    if (!reply->overflowed && reply->limit > 0 && buffer->size > reply->limit) {
        reply->overflowed = true;
        reply->overflowed_at = reply->last_error;
    }
}

void reply_integer(struct reply *reply, int64_t value) {
    char room[NUMBER_TEXT_SIZE];
    if (value >= 0)
        write_header(reply, ':', (uint64_t)value);
    else
        write_line(reply, ':', number_format_int(value, room));
}

void reply_count(struct reply *reply, uint64_t value) {
    write_header(reply, ':', value);
}

void reply_double(struct reply *reply, double value) {
    char room[NUMBER_TEXT_SIZE];
    reply_double_text(reply, number_format_double(value, room));
}

void reply_double_text(struct reply *reply, struct bytes text) {
    if (reply->protocol == 3)
        write_line(reply, ',', text);
    else
        reply_bulk(reply, text);
}

static __attribute__((noinline)) void write_any_bulk(struct reply *reply, struct bytes text) {
    write_blob(reply, '$', BYTES(""), text);
}

void reply_bulk(struct reply *reply, struct bytes text) {
    if (!is_short_and_fits(reply, text.size, text.size)) {
        write_any_bulk(reply, text);
        return;
    }
    size_t size = header_size(text.size);
    char *body = put_header(extend_within_room(reply, size + text.size + 2), size, '$', text.size);
    put_line_end(body + text.size);
    bytes_put(body, text);
}

void reply_text(struct reply *reply, const char *text) {
    reply_bulk(reply, bytes_of(text));
}

void reply_bulk_integer(struct reply *reply, int64_t value) {
    char room[NUMBER_TEXT_SIZE];
    reply_bulk(reply, number_format_int(value, room));
}

void reply_verbatim(struct reply *reply, struct bytes text) {
    if (reply->protocol == 3)
        write_blob(reply, '=', BYTES("txt:"), text);
    else
        reply_bulk(reply, text);
}

void reply_null(struct reply *reply) {
    reply_raw(reply, reply->protocol == 3 ? BYTES("_\r\n") : BYTES("$-1\r\n"));
}

void reply_null_array(struct reply *reply) {
    reply_raw(reply, reply->protocol == 3 ? BYTES("_\r\n") : BYTES("*-1\r\n"));
}

/* Writes the header of an aggregate at `mark`, moving up what follows. */
static void insert_header(struct reply *reply, size_t mark, char type, size_t count) {
    if (reply->protocol != 3) {
        count *= type == '%' ? 2 : 1;
        type = '*';
    }
    size_t following = reply->buffer.size - mark;
    size_t size = header_size(count);
    if (!extend(reply, size))
        return;
    char *target = reply->buffer.data + mark;
    if (following > 0) {
        memmove(target + size, target, following);
        reply->last_error += reply->errors > 0 && reply->last_error >= mark ? size : 0;
    }
    put_header(target, size, type, count);
}

void reply_array(struct reply *reply, size_t count) {
    write_header(reply, '*', count);
}

void reply_map(struct reply *reply, size_t pairs) {
    if (reply->protocol == 3)
        write_header(reply, '%', pairs);
    else
        write_header(reply, '*', 2 * pairs);
}

void reply_set(struct reply *reply, size_t count) {
    insert_header(reply, reply_mark(reply), '~', count);
}

void reply_push(struct reply *reply, size_t count) {
    insert_header(reply, reply_mark(reply), '>', count);
}

void reply_array_at(struct reply *reply, size_t mark, size_t count) {
    insert_header(reply, mark, '*', count);
}

void reply_map_at(struct reply *reply, size_t mark, size_t pairs) {
    insert_header(reply, mark, '%', pairs);
}

void reply_set_at(struct reply *reply, size_t mark, size_t count) {
    insert_header(reply, mark, '~', count);
}

void reply_rewind(struct reply *reply, size_t mark) {
    reply->buffer.size = mark;
    if (mark <= reply->overflowed_at)
        reply->overflowed = false;
}
