/* What a session consists of. session/session.h runs it. */
#pragma once

#include "base/chain.h"
#include "resp/reply.h"
#include "txn/state/policy.h"

struct service;

struct session {
    struct service *service;
    uint64_t id;
    int database;
    struct reply reply;
    /* The replies so far may leave once this many records of the journal are durable. */
    uint64_t reveals;
    /* CLIENT REPLY: the request in hand gets no reply, except for what is copied to `pushes`. */
    bool is_muted;
    struct buffer pushes;
    struct acl_user *user; /* the default one until it logs in; see service/acl.h */
    bool is_authenticated;
    bool lacks_memory;       /* as its latest script arrived, since nothing is evicted in a run */
    bool leaves_usage_alone; /* CLIENT NO-TOUCH */
    const struct command *last_command; /* NULL before the first, and after an unknown one */

    bool is_routed;       /* it stands in for the client of a router */
    bool has_distant_txn; /* in a router: it has an attached transaction in a partition */
    int64_t backdated_to; /* steady time from which its timeouts count, if not 0 */

    struct conduct *conduct; /* see service/manner.h; NULL until a router has needed it */

    struct read_policy defaults;   /* TXSPACE.SESSION */
    struct txn *attached;          /* NULL outside a transaction */
    struct suspension *suspension; /* NULL unless a command is waiting */
    struct multi *multi;           /* NULL outside MULTI */
    struct watcher *watcher;       /* NULL without WATCH */
    struct subscriber *subscriber; /* NULL without subscriptions */
    struct tracker *tracker;       /* NULL without CLIENT TRACKING */
    struct chain redirected;       /* the trackers whose messages it gets */
    struct chain registrations;    /* TXSPACE.NOTIFY without a lease */
    /* What the host notes of a script's calls, for when it has replied. Emptied if it runs again.
     */
    struct buffer script_trace;
};

static inline bool session_is_suspended(const struct session *session) {
    return session->suspension != NULL;
}
