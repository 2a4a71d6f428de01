/* The commit log of a single server, in a directory of its own. */
#pragma once

#include "log/log.h"

struct directory;

struct disk_log_options {
    const char *directory; /* is made if it is missing */
    enum sync_policy sync_policy;
};

/* Locks the directory and replays it into `engine`, which is new and has its time set. Returns
 * NULL, with the cause logged, if the server must not start. */
struct log *disk_log_open(struct engine *engine, const struct disk_log_options *options);

/* What tests change, to get much done with few bytes and in a repeatable order. */
struct disk_log_tuning {
    uint64_t smallest_segment;
    uint64_t checkpoint_floor; /* no checkpoint begins by itself to save fewer bytes than this */
    size_t checkpoint_slice;   /* taken from the snapshot in one go */
    bool has_threads;          /* without them, a job is done when its result is looked for */
};

/* Like disk_log_open, but borrows a directory. */
struct log *disk_log_open_in(struct engine *engine, struct directory *directory,
                             enum sync_policy sync_policy, const struct disk_log_tuning *tuning);
