/* Runs the commands that a Redis has passed on, to a replica or to its append-only file. Use it
 * between copying_begin and copying_end. */
#pragma once

#include "resp/request.h"
#include "session/session.h"

struct applier {
    struct session *session;
    struct request_parser parser;
    struct request_progress progress;
    struct buffer problem; /* after a failure: which command, and why, in one line */
};

enum applier_outcome {
    APPLIER_DONE,
    APPLIER_ASKS_FOR_ACK,
    APPLIER_INCOMPLETE, /* call again with a longer input */
    APPLIER_FAILED,     /* and changed nothing */
    APPLIER_FAILED_HALFWAY,
};

/* Opens `session`, which may do anything and is bound by no limit that is meant for clients. */
void applier_open(struct applier *applier, struct session *session, struct service *service);
void applier_close(struct applier *applier);

/* Runs or queues the first command of `input`, and takes it off if that succeeds. After a failure,
 * close the applier. */
enum applier_outcome applier_run_next(struct applier *applier, struct bytes *input);

/* Whether it is between MULTI and EXEC. */
static inline bool applier_is_queueing(const struct applier *applier) {
    return applier->session->multi != NULL;
}

/* Whether `input` is exactly one command. */
bool applier_is_one_command(struct bytes input);
