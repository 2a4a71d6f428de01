/* Runs ordinary commands for the console, as its user, on a client that has no socket. They are
 * judged, counted and shown by MONITOR like any others, and never wait. */
#pragma once

#include "server/clients/client.h"
#include "server/web/inquiry.h"

/* Must not be moved. */
struct errand {
    struct inquiry *inquiry;
    struct client client;
    struct buffer error; /* the first since it was last emptied */
    bool is_nil;         /* the latest reply */
};

/* In the inquiry's database. */
void errand_begin(struct errand *errand, struct inquiry *inquiry);

/* Makes the inquiry's answer wait until what the commands did is durable. */
void errand_end(struct errand *errand);

/* False if the reply is an error. */
bool errand_run(struct errand *errand, size_t argc, const struct bytes *argv);

/* The same, with the words as arguments. */
#define ERRAND_RUN(errand, ...)                                                                    \
    errand_run(errand, COUNT_OF(((struct bytes[]){__VA_ARGS__})), (struct bytes[]){__VA_ARGS__})
