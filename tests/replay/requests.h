/* Random requests on a few keys, which get in one another's way. */
#pragma once

#include "base/buffer.h"
#include "base/random.h"

enum place { PLACE_OUTSIDE, PLACE_IN_TXN, PLACE_IN_BROKEN_TXN, PLACE_IN_MULTI };

/* Each episode uses only some of the kinds, so that rare combinations come up often. */
struct request_mix {
    struct random *random;
    uint64_t salt; /* decides which kinds are used */
    uint64_t keys;
    enum place place;    /* of the client */
    struct bytes txn_id; /* for requests that name a transaction */
};

/* Replaces `line` with words that are separated by spaces. */
void request_draw(const struct request_mix *mix, struct buffer *line);
