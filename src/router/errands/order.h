/* A client's command, as the code that routes it sees it. */
#pragma once

#include "resp/reply.h"
#include "service/command.h"

struct errand;

struct order {
    const struct command *command;
    size_t argc;
    const struct bytes *argv;
    struct reply *reply;
    /* What a partition is sent if it can do all of it: the same, or TXSPACE.WITH around it. */
    size_t whole_argc;
    const struct bytes *whole_argv;
};

/* Writes one reply, or fails the errand. See router/errands/steps.h. */
typedef void routine(struct errand *errand, const struct order *order);
