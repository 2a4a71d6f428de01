/* One seeded run: a new engine, some hundred steps of its clients and of fate, and then a check
 * that nothing is left over and that a crash changes nothing. */
#pragma once

#include "machine.h"
#include "workload.h"

enum { MOST_OUTCOMES = 64 };

struct episode {
    struct machine machine;
    struct model *model;
    struct workload workload;
    struct client clients[ACTORS];
    struct buffer line;
    bool keeps_indexes;
    uint64_t digest;         /* of all replies to actors */
    uint64_t settled_digest; /* if not 0, that of the replies before some were left to chance */

    /* Of the latest transactions. */
    int outcome_count;
    struct ending {
        char txn[NAME_SIZE];
        const char *status;
        bool is_durable;
    } outcomes[MOST_OUTCOMES];
};

/* All that decides what happens in an episode. */
struct plot {
    uint64_t seed;
    int steps;
    bool is_dense;
};

/* Returns the digest. Without `keeps_indexes` each index is dropped as soon as it is made. */
uint64_t episode_run(struct model *model, struct plot plot, bool keeps_indexes);

/* clients.c */

void clients_on_reply(struct machine *machine, int actor, struct bytes reply);

/* Sends the errand that the model holds for the actor. */
void clients_send(struct episode *episode, int actor);
void clients_send_one(struct episode *episode, int actor, struct operation operation);

void clients_greet(struct episode *episode, int actor);
void clients_disconnect(struct episode *episode, int actor);
void clients_unblock(struct episode *episode, int actor);
void clients_note_outcome(struct episode *episode, int actor, const char *status, bool is_durable);

/* Reads all that is committed, and returns a digest of it. */
uint64_t clients_audit(struct episode *episode);

/* Asks the steward's session. The reply lasts until the next. */
struct bytes clients_ask(struct episode *episode, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
