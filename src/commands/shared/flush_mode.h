/* SYNC and ASYNC after a command that flushes. They make no difference. */
#pragma once

#include "service/call.h"

/* Whether the arguments from `first` on are one of them, or none. */
static inline bool flush_mode_ends(const struct call *call, size_t first) {
    if (call->argc != first + 1)
        return call->argc == first;
    return bytes_is(call->argv[first], "sync") || bytes_is(call->argv[first], "async");
}
