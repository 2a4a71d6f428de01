/* The latest commands that ran for long. Time spent waiting does not count. */
#pragma once

#include "base/chain.h"
#include "resp/reply.h"

#include <stdint.h>

struct call;

struct slow_entry {
    struct link link;
    struct reply reply; /* as SLOWLOG GET gives it, which is the same in both protocols */
};

struct slowlog {
    uint64_t threshold; /* nanoseconds */
    size_t capacity;
    struct chain entries; /* the newest is first */
    size_t count;
    uint64_t next_id;
};

/* Below 0 microseconds, nothing is slow. */
void slowlog_configure(struct slowlog *slowlog, int64_t microseconds, int64_t capacity);

void slowlog_add(struct slowlog *slowlog, const struct call *call, uint64_t nanoseconds,
                 const char *address, struct bytes client_name);
void slowlog_clear(struct slowlog *slowlog);
