/* A library of functions, compiled. Its own code has run once, and has registered them. */
#pragma once

#include "base/chain.h"
#include "script/interpreter.h"

struct function {
    struct program program;
    struct bytes folded_name; /* in lower case, by which it is found */
    struct bytes description; /* NULL data if it has none */
    struct library *library;
    struct link link;
};

struct library {
    struct bytes name;
    uint64_t edition; /* that of its stored text */
    struct chain functions;
    size_t function_count;
    struct link link;
};

/* NULL, with the error appended, if the code is not a library. One that `is_new` has half a second
 * to load, as in Redis; one that has been taken before has script-time-limit. */
struct library *library_compile(struct interpreter *interpreter, struct bytes code, bool is_new,
                                struct buffer *error);

void library_free(struct library *library, struct interpreter *interpreter);

/* Replaces the contents of `room`. */
struct bytes library_fold_name(struct bytes name, struct buffer *room);
