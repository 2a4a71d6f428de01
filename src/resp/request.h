/* Reads requests, multibulk or inline, from bytes that may arrive in any pieces. The work is linear
 * in the input, arguments are not copied, and a declared length reserves nothing. */
#pragma once

#include "resp/words.h"

enum {
    MAX_INLINE_REQUEST = 64 * 1024,
    MAX_UNAUTHENTICATED_ARGUMENTS = 10,
    MAX_UNAUTHENTICATED_BULK = 16 * 1024,
};

struct request_limits {
    size_t arguments;
    size_t bulk_size;
    bool is_unauthenticated;
};

/* How much of an incomplete request has been checked. Zeroed before each request. */
struct request_progress {
    size_t checked;
    size_t missing_arguments;
    size_t missing_bytes; /* of the argument that has begun, if its length is known */
};

enum request_status {
    REQUEST_COMPLETE,
    REQUEST_INCOMPLETE,
    REQUEST_MALFORMED,
    REQUEST_HTTP, /* a web page may be trying to smuggle commands in */
};

/* One parser can serve any number of connections. A zeroed one is ready for use. */
struct request_parser {
    struct words arguments;   /* of the requests since request_parser_clear */
    size_t request_size;      /* the bytes that the latest complete request took */
    char problem[48];         /* what the latest malformed one had wrong, in Redis's words */
    const char *passed_limit; /* the directive that it went past, or NULL */
    struct buffer inline_text;
};

static inline bool request_is_inline(struct bytes input) {
    return input.data[0] != '*';
}

/* Reads the request at the start of `input`, which is not empty. If it is complete, its arguments
 * (there may be none) are added to the parser's, and `progress` is zeroed. They point into `input`,
 * or for an inline request into the parser, until the next inline one. If it is incomplete, call
 * again with the same progress and a longer input, which may have moved. */
enum request_status request_parse(struct request_parser *parser, struct request_progress *progress,
                                  struct bytes input, const struct request_limits *limits);

/* Forgets the arguments, and gives their memory back if that is much. */
void request_parser_clear(struct request_parser *parser);

void request_parser_free(struct request_parser *parser);
