/* Waiting for a match in several partitions, to take it in one.
 *
 * A vigil has a *post* in each: the command itself, run as a reservation (session/manners.h). So it
 * has its place among that partition's waiters, and one write wakes one of them. A post that has
 * found something is a *claim*. The command then makes another attempt, and brings the claim's
 * ticket. What it does not use goes to the next in line. */
#pragma once

#include "router/spaces/shares.h"

struct post {
    struct remote *remote;
    size_t argc;
    const struct bytes *argv;
    struct wire *wire;  /* NULL unless it waits or is a claim */
    uint64_t ticket;    /* not 0 if it is a claim that has not been used */
    struct bytes key;   /* of a claim: where it has found something, */
    struct bytes found; /* and the reply to that */
};

struct vigil {
    struct errand *errand;
    /* One try in all partitions. It sets `is_served` if it has found something. */
    bool (*attempt)(struct vigil *vigil);
    /* Calls vigil_add_post for each. `busy` is where a step waits for a lock; or NULL. */
    void (*plan_posts)(struct vigil *vigil, const struct remote *busy);
    struct manner manner; /* for them */
    bool names_keys;      /* their replies begin with the key */
    bool blocks;
    int64_t timeout;  /* 0 is for ever */
    bool needs_all;   /* it cannot go on without a partition */
    bool ends_firmly; /* when its time is up, it makes one attempt that does not block */

    bool is_served;
    /* A step that waits for a lock is to be given up if a post finds something meanwhile. */
    bool is_restless;
    bool is_interrupted; /* by that */

    struct post *posts;
    size_t post_count;
    bool is_stirred;
    bool has_unblocked;
    struct bytes barrier; /* the error for waiting, if its own transaction keeps writers out */
};

/* Makes attempts until one has served it, or its time is up. False as for a step. */
bool vigil_keep(struct vigil *vigil);

void vigil_add_post(struct vigil *vigil, struct remote *remote, size_t argc,
                    const struct bytes *argv);

/* The claim there, or NULL. */
struct post *vigil_find_claim(const struct vigil *vigil, const struct remote *remote);
bool vigil_has_claims(const struct vigil *vigil);
void vigil_drop_claims(struct vigil *vigil);

/* After a try in vain: also frees what the errand has kept since `mark`. */
void vigil_forget_try(struct vigil *vigil, const struct kept *mark);

/* A step of an attempt. It uses up `claim`, which may be NULL. The reply is empty if the step would
 * have had to wait for a match, or was interrupted. */
bool vigil_run(struct vigil *vigil, struct remote *remote, struct post *claim, struct manner manner,
               size_t argc, const struct bytes *argv, struct bytes *reply);

/* Whether the attempt is to end where it is. */
bool vigil_is_cut_short(const struct vigil *vigil);
