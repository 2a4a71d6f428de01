/* What the commands for scripts and those for functions have in common. */
#pragma once

#include "service/call.h"

/* They run as batches, and COMMAND_READS marks the read-only forms. */
enum {
    RUNS =
        COMMAND_KEYED | COMMAND_RUNS_SCRIPT | COMMAND_OWN_LOCKS | COMMAND_NO_SCRIPT | COMMAND_STALE,
    RUNS_ANY = RUNS | COMMAND_PUBLISHES,
    RUNS_READ_ONLY = RUNS | COMMAND_READS,
};

#define DECLARED_KEYS(use) .keys = {{2, KEYS_COUNTED, 1, use}}
#define SYNTAX_KEYS_AND_ARGUMENTS "numkeys [key [key ...]] [arg [arg ...]]"

/* Replies an error if it returns false. */
bool scripting_check_key_count(struct call *call, int64_t count);

/* Stops what is busy, if `busy_error` is what others are being told about it. */
void scripting_kill(struct call *call, const char *busy_error);
