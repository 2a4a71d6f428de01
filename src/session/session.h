/* A connection without its socket: requests go in, and replies pile up in `reply`. */
#pragma once

#include "service/session_state.h"

/* The caller owns the struct, which must not move until it is closed. */
void session_open(struct session *session, struct service *service);

/* Ends its waiting command and its attached transaction. Not to be called from within a command or
 * a host callback: there, note the wish and close afterwards. */
void session_close(struct session *session);

/* Runs one request (argc > 0), and then every waiting command that it set free. The session is not
 * suspended. `argv` is not used after the call. */
void session_run(struct session *session, size_t argc, const struct bytes *argv);

/* Drops the reply that begins at `mark`, if the session is muted. For a host that replies late. */
void session_end_reply(struct session *session, size_t mark);

enum { MOST_PREFETCHED = 32 };

struct session_request {
    size_t argc; /* at least 2 */
    const struct bytes *argv;
};

/* A hint that these requests, at most MOST_PREFETCHED, are about to run. */
void session_prefetch(const struct session *session, const struct session_request *requests,
                      size_t count);

/* Whether it is attached to a transaction, and suspended for a lock and not for a match. */
bool session_waits_for_lock_in_txn(const struct session *session);

/* CLIENT UNBLOCK: ends the wait as a timeout would, or with an error. False if there is none. */
bool session_unblock(struct session *session, bool with_error);

/* Ends the waiting command, if there is one, with an error; the text starts with its code. Not to
 * be called from within a command. */
void session_interrupt(struct session *session, const char *error);

/* Runs the waiting command again although nothing has woken it, which should change nothing. False
 * if it then ends. For tests. */
bool session_rerun(struct session *session);

/* RESET: back to the state of a new connection, except for authentication. */
void session_reset(struct session *session);

/* For CLIENT LIST: the number of commands queued since MULTI, or -1. */
int64_t session_queued_commands(const struct session *session);

/* The flags of all those commands together. */
unsigned session_queued_flags(const struct session *session);
