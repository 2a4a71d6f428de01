/* One run of an errand on the model. Where the contract allows two things the run makes a choice,
 * and the errand is tried again until some set of choices gives the engine's reply. */
#pragma once

#include "model.h"

enum { MOST_CHOICES = 64, MOST_BLANKS = MOST_PARTS * 3 * MOST_ITEMS };

enum purpose {
    TO_EXPLAIN_REPLY,
    TO_EXPLAIN_WAIT,
    TO_REPLAY_ALONE, /* as if no other transaction were open */
};

struct trial {
    struct model *model;
    struct transaction *txn;
    int actor;
    const struct errand *errand;
    enum purpose purpose;
    int64_t now;
    struct bytes reply;      /* the engine's, which only guides the choices */
    struct bytes part_reply; /* the same, of the current part */
    struct marks start;
    int first_stamp;
    uint64_t deviations; /* bit n: choice n goes against what seems likely */
    int most_deviations; /* in this round */
    bool wants_more;     /* this round has left out a set of choices */
    int choice_count;

    /* What a run finds. */
    struct findings {
        int last_stamp;
        int last_order;         /* of the entries in the reply */
        const char *violation;  /* why the contract forbids this run */
        const char *error;      /* of the current part */
        unsigned obstacles;     /* the actors that may be in its way */
        unsigned moved_cursors; /* the keys of its stable scans so far */
        bool may_wait;          /* for a lock */
        bool awaits_match;
        bool has_failed;
        bool is_unknown; /* the contract does not fix the reply */
        bool blinds;     /* nor the effect */
        bool is_weak;    /* it gives serializability up */
        int blank_count;
        int gift_count;
    } found;
    struct part_outcome {
        struct marks start;
        bool has_failed;
    } parts[MOST_PARTS];
    struct gift gifts[MOST_BLANKS];
    struct known_version blanks[MOST_BLANKS]; /* for each "?"; with stamp 0 if it is no version */
};

/* Sets up the first run of the actor's current errand. */
void trial_begin(struct trial *trial, struct model *model, int actor, enum purpose purpose);

/* Adds to the transaction's lists, and leaves the reply in the model's `expected`. */
void trial_run(struct trial *trial);
void trial_undo(struct trial *trial);

/* Gives up the locks that the commands of the run release early. A script releases none. */
void trial_let_go(struct trial *trial, bool escalates);

/* Goes on to the next set of choices, those with few deviations first; false if there is none. */
bool trial_next(struct trial *trial);

/* The rest is for the commands. */

bool trial_choose(struct trial *trial, bool likely);
void trial_forbid(struct trial *trial, bool condition, const char *why);

/* Both return true if the command ends here, with the error. */
bool trial_fail_if(struct trial *trial, bool condition, const char *error);
bool trial_may_fail_if(struct trial *trial, bool condition, const char *error);

void trial_say(struct trial *trial, const char *word);
void trial_say_number(struct trial *trial, int64_t number);
void trial_say_blank(struct trial *trial, struct known_version meaning);

struct revision *trial_revise(struct trial *trial, int key);

/* Another actor's transaction that this run has to reckon with, or NULL. */
static inline const struct transaction *trial_rival(const struct trial *trial, int actor) {
    const struct transaction *txn = &trial->model->transactions[actor];
    bool counts = trial->purpose != TO_REPLAY_ALONE && actor != trial->actor && txn->keys != 0;
    return counts ? txn : NULL;
}

void run_on_keys(struct trial *trial, const struct operation *operation);
void run_on_entries(struct trial *trial, const struct operation *operation);
void run_browse(struct trial *trial, const struct operation *operation);
void run_define(struct trial *trial, const struct operation *operation);
void run_lock(struct trial *trial, const struct operation *operation);
void run_unlock(struct trial *trial, const struct operation *operation);
void run_commit(struct trial *trial, const struct operation *operation);
