/* Whom a transaction belongs to. To any other user but an administrator, it is not there. */
#pragma once

#include "base/bytes.h"

struct viewer {
    struct bytes user; /* empty for the default user */
    bool sees_all;
};

/* A NULL viewer is the server itself. */
static inline bool viewer_sees(const struct viewer *viewer, struct bytes user) {
    return !viewer || viewer->sees_all || bytes_equal(viewer->user, user);
}
