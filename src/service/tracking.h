/* CLIENT TRACKING: telling clients that what they have cached is stale.
 *
 * Changes are noted as they are committed, and tracking_send tells of them between commands. So a
 * message follows the reply that it concerns, and leaves only once the commit is durable.
 * `service->tracking` is NULL while nobody tracks. */
#pragma once

#include "service/session_state.h"
#include "service/tracked_prefixes.h"

struct call;

enum tracking_mode {
    TRACK_READS,
    TRACK_OPT_IN,  /* only the reads that follow CLIENT CACHING YES */
    TRACK_OPT_OUT, /* all but those that follow CLIENT CACHING NO */
    TRACK_PREFIXES,
};

struct tracker {
    struct session *session;
    enum tracking_mode mode;
    bool skips_own_changes; /* NOLOOP */
    bool makes_exception;   /* CLIENT CACHING was sent for the next command */
    uint64_t redirect;      /* the id of the session that gets its messages, or 0 */
    bool has_lost_messages; /* as that session was gone */
    struct session *target; /* that session, while it lasts */
    struct prefix_listener prefixes;
    struct cache *cache;
    struct link in_tracking;
    struct link in_target;
};

/* Turns tracking on, or changes its options; but not to or from TRACK_PREFIXES. `target` is NULL
 * unless the messages are redirected. */
void tracking_start(struct session *session, enum tracking_mode mode, bool skips_own_changes,
                    struct session *target);
void tracking_add_prefix(struct session *session, struct bytes prefix);

/* Does nothing if it is off. */
void tracking_stop(struct session *session);

/* As CLIENT GETREDIR has it: -1 if tracking is off. */
static inline int64_t tracking_redirect(const struct session *session) {
    return session->tracker ? (int64_t)session->tracker->redirect : -1;
}

/* The session is closing, so messages can no longer be redirected to it. */
void tracking_lose_target(struct session *session);

/* For a session that has a tracker: a data command has run; a request has its reply. */
void tracking_note_reads(const struct call *call);
void tracking_end_request(const struct call *call);

/* The rest are for a service that has `tracking`. `author` is NULL for the server's own doing. */
void tracking_note_change(struct service *service, struct bytes key, const struct session *author);
void tracking_note_flush(struct service *service);

/* Some or all of the transaction's changes have been committed or taken back. */
void tracking_note_end_of_drafts(struct service *service, uint64_t txn,
                                 const struct session *author);

/* Not to be called from within a command. */
void tracking_send(struct service *service);

/* All sessions are closed first. */
void tracking_free(struct service *service);

struct tracking_summary {
    size_t clients;
    size_t keys;
    size_t readings; /* pairs of a key and a client */
    size_t prefixes;
};

/* For any service. */
struct tracking_summary tracking_summary(const struct service *service);
