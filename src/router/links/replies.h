/* Reading what partitions reply, in RESP2 or RESP3. Nothing is copied. */
#pragma once

#include "base/bytes.h"

/* How much of an incomplete reply has been seen. Zeroed before each reply. */
struct reply_progress {
    size_t checked;
    size_t begun; /* elements that have been announced and have not come */
};

/* The size of the reply at the start of `input`; or 0, to be called again with more. */
size_t replies_measure(struct reply_progress *progress, struct bytes input);

/* The functions below take whole replies. Given something else, they return 0 or nothing. */

/* Takes the first reply off `rest`. */
struct bytes replies_next(struct bytes *rest);

/* The elements of an array, set or map, for replies_next. */
struct bytes replies_elements(struct bytes reply);

/* How many of them an array has. */
size_t replies_count(struct bytes reply);

int64_t replies_integer(struct bytes reply);

/* The text of a bulk or verbatim string, a status or an error. */
struct bytes replies_text(struct bytes reply);

static inline bool replies_is(struct bytes reply, int mark) {
    return reply.size > 0 && reply.data[0] == mark;
}

static inline bool replies_is_error(struct bytes reply) {
    return replies_is(reply, '-');
}

static inline bool replies_is_null(struct bytes reply) {
    return replies_is(reply, '_') || bytes_equal(reply, BYTES("$-1\r\n")) ||
           bytes_equal(reply, BYTES("*-1\r\n"));
}
