/* MULTI and EXEC. The queued commands run as one statement, so they wait together and commit
 * together. */
#pragma once

#include "service/command.h"

struct invocation;
struct session;

/* Queues a request that came after MULTI, or takes note that it was rejected. */
void multi_receive(struct invocation *invocation);

/* Drops the queue, if there is one, and the session's watches. */
void multi_discard(struct session *session);

extern const struct command multi_commands[];

/* For a router, which runs the queued commands itself. The session is in MULTI. */
const struct bytes *multi_queued_words(const struct session *session, size_t place, size_t *argc);
void multi_spoil(struct session *session);
bool multi_is_spoilt(const struct session *session);
