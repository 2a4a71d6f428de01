/* A server without sockets, threads or clocks: the real engine and log on a fake disk. */
#pragma once

#include "fake_disk.h"
#include "log/disk_log.h"
#include "session/session.h"

enum { RIG_SEGMENT = 2048, RIG_FLOOR = 8192, RIG_SESSIONS = 4, RIG_DATABASES = 2 };

struct rig {
    struct fake_disk *disk;
    enum sync_policy policy;
    struct disk_log_tuning tuning;
    int64_t time;        /* milliseconds since the rig was made */
    int64_t clock_error; /* is added to the time of day */

    /* While it runs. */
    struct engine *engine;
    struct service *service;
    struct log *log;
    struct session sessions[RIG_SESSIONS];
    struct buffer reply;
};

/* With an empty disk, and not started. */
struct rig *rig_new(uint64_t seed, enum sync_policy policy);
/* The same, but started and settled. */
struct rig *rig_started(enum sync_policy policy);
/* Kills it if it runs. */
void rig_free(struct rig *rig);

/* False if the log would not open. */
bool rig_start(struct rig *rig);
/* Shuts down cleanly, and returns what closing the log did. */
bool rig_stop(struct rig *rig);
/* Ends the process at once. The disk keeps what was not synced, until its power is cut. */
void rig_kill(struct rig *rig);

/* Runs a command whose arguments are separated by spaces. The reply lasts until the next, and is
 * given as words: the values in it, "nil", or an error with its "-". */
const char *rig_run(struct rig *rig, int session, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The same for a command that may have to wait. Its reply is thrown away. */
void rig_send(struct rig *rig, int session, struct bytes line);

/* The two halves of rig_run, for any session. The words end with a NUL. */
void rig_run_line(struct session *session, struct bytes line);
void rig_put_as_words(struct buffer *words, struct bytes reply);

/* Whether all that the session's replies reveal is durable. */
static inline bool rig_may_reply(const struct rig *rig, int session) {
    return rig->sessions[session].reveals <= rig->log->durable;
}

void rig_pass_time(struct rig *rig, int64_t milliseconds);
/* One turn of the server's loop, after that much time. A job of the log takes one turn. */
void rig_turn(struct rig *rig, int64_t milliseconds);
/* Turns, with no time passing, until the log has nothing more to do. */
void rig_settle(struct rig *rig);

/* Makes a checkpoint, and asserts that it succeeds. */
void rig_save(struct rig *rig);
/* Settles, kills it, drops all that was not synced, and asserts that it starts again. */
void rig_reboot(struct rig *rig);

struct log_stats rig_stats(struct rig *rig);
