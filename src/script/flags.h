/* What a script or a function declares about itself, and the first line that says so. */
#pragma once

#include "resp/reply.h"

enum script_flag {
    SCRIPT_NO_WRITES = 1 << 0,
    SCRIPT_ALLOW_OOM = 1 << 1,
    /* These three are about replicas and Redis Cluster, and have no effect. */
    SCRIPT_ALLOW_STALE = 1 << 2,
    SCRIPT_NO_CLUSTER = 1 << 3,
    SCRIPT_ALLOW_CROSS_SLOT_KEYS = 1 << 4,
    SCRIPT_ROLLBACK = 1 << 5,
    /* It is a function or has a shebang, so a flag that is absent says something too. */
    SCRIPT_DECLARES = 1 << 6,
};

/* 0 for an unknown name. */
unsigned flag_named(struct bytes name);

void flags_reply(struct reply *reply, unsigned flags);

/* What follows the shebang, if there is one. Its lines keep their numbers. */
struct bytes shebang_skip(struct bytes source);

/* Each returns false with the error appended. The caller frees `name`. */
bool shebang_read_flags(struct bytes source, unsigned *flags, struct buffer *error);
bool shebang_read_library(struct bytes source, struct bytes *name, struct buffer *error);
