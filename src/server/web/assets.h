/* The files of server/web/page/, which embed.cmake compiles in. */
#pragma once

#include "base/bytes.h"

struct asset {
    const char *name;
    const char *type;
    struct bytes content;
};

/* Ends with a NULL name. */
extern const struct asset assets[];
