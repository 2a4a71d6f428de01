/* A file operation that failed. Any thread may note one. */
#pragma once

#include "base/buffer.h"
#include "base/file.h"
#include "log/format.h"

/* A zeroed fault is none. */
struct fault {
    int error;
    const char *action; /* a verb */
    struct file_name name;
    /* What is on the disk is no longer known, and trying again would only hide that. */
    bool is_fatal;
};

/* Notes `error` unless it is 0, and returns whether it is. */
bool fault_check(struct fault *fault, int error, const char *action, const char *name);

/* The same, for an operation that must not fail. */
bool fault_require(struct fault *fault, int error, const char *action, const char *name);

/* Replaces the contents of `text`, and returns them. */
const char *fault_describe(const struct fault *fault, const struct directory *directory,
                           struct buffer *text);

/* Logs a warning that begins with `consequence`. */
void fault_log(const struct fault *fault, const struct directory *directory,
               const char *consequence);
