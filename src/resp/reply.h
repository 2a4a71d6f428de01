/* Writes replies in RESP2 or RESP3. A caller names the RESP3 type, and RESP2 gets its stand-in. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

struct reply {
    struct buffer buffer;
    int protocol;    /* 2 or 3 */
    size_t limit;    /* the most bytes that `buffer` may hold; 0 is no limit */
    bool overflowed; /* the limit was passed: nothing more is written, and long loops should end */
    uint64_t errors; /* how many errors have been written */
    size_t last_error; /* where in `buffer` the latest of them starts */
    size_t overflowed_at;
};

/* Text that is RESP already. */
void reply_raw(struct reply *reply, struct bytes text);

void reply_ok(struct reply *reply);
void reply_status(struct reply *reply, const char *word);

/* The text starts with the error code. Line breaks in it become spaces. It is written even past
 * the limit, so that `last_error` can always be read. */
void reply_error(struct reply *reply, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

void reply_integer(struct reply *reply, int64_t value);
void reply_count(struct reply *reply, uint64_t value); /* an integer too */
void reply_double(struct reply *reply, double value);
void reply_double_text(struct reply *reply, struct bytes text); /* in a form of its own */
void reply_bulk(struct reply *reply, struct bytes text);
void reply_text(struct reply *reply, const char *text); /* a bulk string */
void reply_bulk_integer(struct reply *reply, int64_t value);
void reply_verbatim(struct reply *reply, struct bytes text);
void reply_null(struct reply *reply); /* in RESP2 the null bulk string */
void reply_null_array(struct reply *reply);

/* Headers; the elements follow. */
void reply_array(struct reply *reply, size_t count);
void reply_map(struct reply *reply, size_t pairs);
void reply_set(struct reply *reply, size_t count);
void reply_push(struct reply *reply, size_t count);

/* For a count that is known only afterwards: take a mark, write the elements, and then put the
 * header in at the mark. */
static inline size_t reply_mark(const struct reply *reply) {
    return reply->buffer.size;
}
void reply_array_at(struct reply *reply, size_t mark, size_t count);
void reply_map_at(struct reply *reply, size_t mark, size_t pairs);
void reply_set_at(struct reply *reply, size_t mark, size_t count);

/* Takes back all that was written since `mark`, and an overflow with it. */
void reply_rewind(struct reply *reply, size_t mark);
