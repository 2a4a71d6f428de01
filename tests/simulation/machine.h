/* The real engine and its sessions, on a fake clock and a journal in memory. */
#pragma once

#include "model.h"
#include "service/service.h"
#include "session/session.h"

/* The steward sends the commands that the model does not see. */
enum { STEWARD = ACTORS, SUBSCRIBER, SESSIONS };

struct machine {
    /* Set by the user, and kept across restarts. */
    struct model *model;
    void (*on_reply)(struct machine *machine, int actor, struct bytes reply);
    int64_t lock_timeout;
    int64_t lock_escalation; /* 0 for the default */
    bool auto_index;
    bool compares_states; /* see compare.h */
    bool syncs_late;      /* so that replies are checked against a crash; see support/survival.h */

    struct engine *engine;
    struct service *service;
    struct session sessions[SESSIONS];
    unsigned awaited;      /* the sessions whose next reply goes to on_reply */
    unsigned runs[ACTORS]; /* that their commands have begun */
    bool is_notified;
    uint64_t losses;
    struct survival *survival; /* NULL unless `syncs_late` */
    struct buffer words;
    struct buffer answer;

    struct observer observer; /* the service's */
    struct {
        int key;
        char id[NAME_SIZE];
        char new_id[NAME_SIZE];
    } move; /* of a dead letter, which is heard of in two halves */

    struct journal journal;
    bool is_full; /* the journal refuses what it may */
    bool has_crashed;
    struct buffer log;
    struct snapshot *snapshot;
    struct buffer image; /* of that snapshot, so far */
    size_t image_end;    /* the size of the log when it began */
};

/* Recovers from the log, and opens the sessions. */
void machine_start(struct machine *machine);
void machine_stop(struct machine *machine, bool crashes);
void machine_free(struct machine *machine);

/* Sends an actor's errand, as a line of words. The reply goes to on_reply, now or later. */
void machine_send(struct machine *machine, int actor, struct bytes line);

/* Runs a command that does not wait; if it does, it is unblocked. The reply lasts until the next.
 */
struct bytes machine_ask(struct machine *machine, int session, struct bytes line);

void machine_reconnect(struct machine *machine, int actor);
void machine_pass_time(struct machine *machine, int64_t milliseconds);

/* Ticks until nothing is due, and checks the engine at rest. */
void machine_settle(struct machine *machine);

/* Begins a snapshot, or takes a slice of it. A complete one replaces the log before it. */
void machine_work_on_snapshot(struct machine *machine, size_t budget);
