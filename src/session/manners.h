/* Running a router's request in a manner (service/manner.h).
 *
 * A *reservation* is how a router waits in several partitions and takes from one. The command runs
 * in a transaction of its own, so it queues, is woken and holds its match as any other does. But it
 * spends no rate and no turn, and is never committed. It gives way to the command that comes with
 * its ticket, before anyone else can run. Otherwise it ends with its channel or a short lease. */
#pragma once

#include "service/manner.h"
#include "service/session_state.h"
#include "session/dispatch.h"

/* After TXSPACE.PART: the manner and the command follow. */
#define MANNER_WORD "DO"

/* In place of a reply, and followed by a key in hexadecimal: the request was not run, as the router
 * is wrong about that key. */
#define REFUSED_AS_PARTITIONED "?partitioned "
#define REFUSED_AS_ORDINARY "?ordinary "

/* NULL if the call has none. */
static inline const struct manner *manner_of(const struct call *call) {
    const struct conduct *conduct = call->session->conduct;
    return conduct && conduct->manner.flags != 0 && !call->caller ? &conduct->manner : NULL;
}

static inline bool manner_has(const struct call *call, enum manner_flag flag) {
    const struct manner *manner = manner_of(call);
    return manner && (manner->flags & flag);
}

static inline bool manners_have_verdict(const struct session *session) {
    return session->conduct && session->conduct->verdict.size > 0;
}

/* For each request of a channel: takes the manner off its front. Returns how many words that was.
 */
size_t manners_take(struct session *session, size_t argc, const struct bytes *argv);

/* For a session with a `conduct`: before its transaction is checked, before its statement's first
 * run, after the work of each run, and when that has its reply. */
void manners_address(struct invocation *invocation);
void manners_begin(struct invocation *invocation);
void manners_review(struct invocation *invocation);
void manners_conclude(struct invocation *invocation, bool has_succeeded);

/* Has the statement time out, and keep none of its locks at any level. */
void manners_give_up(struct statement *statement);

/* Refuses the request, and all behind it. Returns false. */
bool manners_correct(const struct call *call, const char *refusal, struct bytes key);

void manners_close(struct session *session);
