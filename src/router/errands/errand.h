/* Work that takes several exchanges with partitions, written as plain code that waits.
 *
 * An errand runs on a fiber. Whenever it waits, the router serves others, so after any function
 * here that says "waits" the map may be another and the client may be gone. A route has one errand
 * at a time. router/errands/steps.h builds on this for the commands of clients. */
#pragma once

#include "router/errands/route.h"

/* An errand's stay at the commit point of the transaction that it works in. */
struct visit {
    struct wire *wire; /* NULL if there is none */
    uint64_t txn;
    uint64_t number;
    bool is_implicit;
    bool is_prepared;
    bool has_failed;
    bool defers;    /* a participant may have PARTICIPANT_DEFERS */
    bool is_broken; /* a part of the transaction has been aborted or lost */
    enum level level;
    struct buffer participants; /* enum participant_flag for each number */
    struct buffer charter;
    size_t scopes;
};

/* Is called again and again while a request on a main wire waits. It may unblock that, and returns
 * the milliseconds after which it is to be called at the latest, or -1. */
struct attendant {
    int64_t (*attend)(void *context, struct wire *wire);
    void *context;
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the fields go by subject */
struct errand {
    struct router *router;
    struct route *route;
    void (*work)(struct errand *errand);
    void (*after)(struct route *route); /* once it is gone */
    void *context;

    struct fiber *fiber;
    struct link link;
    struct membership ready;
    struct remote_watcher watcher;
    struct event timer;
    bool has_news_of_remote;
    struct kept *kept;  /* the latest */
    size_t reply_bytes; /* of the replies that are kept */

    bool is_abandoned; /* its client has gone, so it is to wait for no lock and no match */
    bool has_waited;   /* for one of those */
    struct wire *waiting_wire;
    struct attendant attendant;
    enum { NOT_UNBLOCKED, UNBLOCKED, UNBLOCKED_WITH_ERROR } unblocking; /* by CLIENT UNBLOCK */

    /* See router/errands/steps.h. */
    uint64_t txn;        /* the one that the command is addressed to, or 0 */
    bool is_attached;    /* that is the route's */
    size_t depth;        /* of steps_begin_atomic */
    int64_t birth;       /* of its implicit transaction, which keeps it when it starts again */
    int64_t began_at;    /* steady; the timeouts of all steps count from then */
    uint64_t epoch;      /* of the map by which its routine has begun */
    struct bytes manner; /* if not empty, steps run in it; see service/manner.h */
    bool only_peeks;     /* so the step may be repeated if its reply is lost */
    bool in_exec;
    bool needs_watches;  /* it starts again if they are lost while it waits to send */
    bool error_is_known; /* to the commit point */
    bool error_is_own;   /* to the command of the latest step in EXEC, which has run */
    bool must_restart;
    bool has_asked_for_names;         /* of PARTITIONED spaces, in an earlier run */
    bool was_refused;                 /* in an earlier run */
    struct remote *refuser;           /* the partition that has asked for that, or NULL */
    const struct kept *outlasts_runs; /* what has come after this is forgotten at a restart */
    size_t cut_requests;              /* whose channels a partition has closed */
    bool is_in_doubt;
    struct buffer error;
    struct bytes failure; /* an error within the reply, which fails the transaction all the same */
    const struct order *order;
    struct visit visit;
};

/* It starts later in this turn of the loop. NULL if there is no memory for its stack. */
struct errand *errand_start(struct route *route, void (*work)(struct errand *errand),
                            void (*after)(struct route *route));

void errand_wake(struct errand *errand);

/* Runs those that have been woken. */
void errands_run(struct router *router);

/* Has all come to their end, once the router is stopping and has no connections. */
void errands_finish(struct router *router);

static inline bool errand_must_stop(const struct errand *errand) {
    return errand->router->server->is_stopping;
}

/* Zeroed memory, and a copy, that last until the errand ends or forgets them, as replies do. */
void *errand_alloc(struct errand *errand, size_t size);
struct bytes errand_keep(struct errand *errand, struct bytes text);
void errand_forget(struct errand *errand);

/* Forgets only what has come since `mark` was the errand's `kept`. */
void errand_forget_since(struct errand *errand, const struct kept *mark);

/* Waits until it is woken, or for at most that long; -1 is no limit. */
void errand_pause(struct errand *errand, int64_t milliseconds);

/* Waits for that long. */
void errand_sleep(struct errand *errand, int64_t milliseconds);

/* As errand_pause, but it is also woken by news of the partition. */
void errand_await_news_of(struct errand *errand, struct remote *remote, int64_t milliseconds);

/* Waits until the partition is ready, or with `wants_proof` has just been heard from. False if it
 * stays out of reach for partition-timeout. */
bool errand_reach(struct errand *errand, struct remote *remote, bool wants_proof);

/* Waits for the wire's next reply. Nothing comes back if the wire is lost; a side wire is given up
 * as soon as its partition is silent. If the replies that it keeps pass its client's output limit,
 * the client is closed and the wire is given up. */
struct bytes errand_receive(struct errand *errand, struct wire *wire);

/* The side wire, or NULL if the partition is not ready. */
struct wire *errand_side_wire(struct errand *errand, struct remote *remote);

/* One request on that wire, outside any transaction. Waits, and gives nothing if there is none. */
struct bytes errand_ask(struct errand *errand, struct remote *remote, size_t argc,
                        const struct bytes *argv);

/* The same at once of all partitions, or of those that `chosen` has a byte other than 0 for. The
 * replies are by the partitions' numbers, `*count` of them. */
struct bytes *errand_ask_each(struct errand *errand, const struct bytes *chosen, size_t *count,
                              size_t argc, const struct bytes *argv);
