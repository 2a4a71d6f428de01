/* The commit log of a single server, in a directory of its own. */
#pragma once

#include "log/log.h"

enum log_severity { LOG_SEVERITY_NOTICE, LOG_SEVERITY_WARNING };

/* Takes lines for the operator, on the calling thread only. */
struct reporter {
    void *context;
    void (*report)(void *context, enum log_severity severity, const char *line);
};

struct disk_log_options {
    const char *directory; /* is made if it is missing */
    enum sync_policy sync_policy;
    struct reporter reporter;
};

/* Locks the directory and replays it into `engine`, which is new and has its time set. Returns
 * NULL, with the cause reported, if the server must not start. */
struct log *disk_log_open(struct engine *engine, const struct disk_log_options *options);
