/* The replies to a few commands, flattened into one list of values: `OK` and `[id [n 1]]` are the
 * four values OK, id, n and 1. hiredis fills it without allocating, which keeps the load cheap. */
#pragma once

#include "base/buffer.h"

#include <hiredis/hiredis.h>
#include <stdint.h>

/* A zeroed response is empty. */
struct response {
    struct buffer text;
    size_t *ends; /* of each value, in `text` */
    size_t count;
    size_t capacity;
};

/* From now on `reader` adds to `response`. An error reply ends the program. */
void response_attach(struct response *response, redisReader *reader);
void response_clear(struct response *response);
void response_free(struct response *response);

/* A nil is empty text. Both fail if there is no such value. */
struct bytes response_text(const struct response *response, size_t position);
/* The digits that the value ends with: 42 for "bench:0042". */
uint64_t response_number(const struct response *response, size_t position);

/* The number that follows the value `name`, in a map. */
uint64_t response_field(const struct response *response, const char *name);
