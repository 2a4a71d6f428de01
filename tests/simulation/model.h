/* What the contract says the engine holds: the committed data, and for each transaction a list of
 * its changes and of the locks that it has been promised. The model never makes anyone wait. It is
 * told of each reply as it comes, and says whether the contract allows it. */
#pragma once

#include "events.h"
#include "operation.h"

enum {
    CLIENTS = 8,
    AUDITOR = CLIENTS,
    ACTORS,
    MAINTENANCE =
        ACTORS, /* in a set of actors: expiry, the end of a delay, the move of a dead letter */
    MOST_IDS = 512,
    MOST_VERSIONS = 4096,
    MOST_STEPS = 24, /* in one transaction */
    MOST_RECORDS = 1024,
    MOST_GIFTS = 128,
};

#define BIT(number) (1U << (number))

enum scope { ON_KEY, ON_PRESENCE, ON_ENTRY, ON_TEMPLATE };

/* A lock. An uncertain one may or may not be held: it explains a wait, and forbids nothing. */
struct claim {
    int key;
    enum scope scope;
    enum strength strength; /* NO_LOCK once it is released */
    struct filter filter;   /* the entry's id, or the template */
    bool is_certain;
    bool is_serial; /* taken at SERIALIZABLE */
    bool is_stable;
    bool is_frozen;   /* LOCK key SHARED */
    bool is_leftover; /* stands for whatever a command that was cut short has kept under the key */
    int64_t asked;    /* it was granted between these two times */
    int64_t granted;
};

struct revision {
    int key;
    enum { REPLACES_KEY, PUTS_ITEM, TAKES_ITEM } kind;
    bool is_private;
    bool refills; /* the transaction saw no space before it, so the key is a new one */
    struct item item;
    struct value value;
};

/* A look at an entry of an optimistic space. */
struct sight {
    int key;
    int id;
    int stamp; /* 0 if it was absent */
    int generation;
    int writes;
    bool has_modifier; /* a read with a lock modifier */
    bool is_certain;
};

struct marks {
    int revisions;
    int claims;
    int sights;
};

/* An errand that has run, as the serial replay needs it. */
struct memory {
    struct errand errand;
    int64_t time;
    int last_stamp;
    unsigned indexed_keys;
    size_t reply_start;
    size_t reply_size;
};

enum stage { NONE_OPEN, IMPLICIT, ACTIVE, FAILED, PREPARED, ABORTED };

struct transaction {
    enum stage stage;
    char id[NAME_SIZE];
    int birth;
    struct read_policy policy;
    bool continues;
    enum upgrade_rule upgrade;
    int64_t lease;
    int64_t surely_renewed;
    int64_t maybe_renewed;
    bool is_victim;       /* of a deadlock, and not yet told */
    bool is_serial;       /* it has done nothing that gives serializability up */
    bool has_leftovers;   /* locks of a command that was cut short */
    unsigned keys;        /* where it has ever had a claim */
    int64_t undone_delay; /* the first end of one that hid a version from its templates, or 0 */
    struct marks used;
    int savepoint_count;
    int memory_count;
    struct buffer replies;

    struct savepoint_mark {
        int name;
        struct marks marks;
    } savepoints[MOST_STEPS];
    struct memory memories[MOST_STEPS];
    struct claim claims[MOST_RECORDS];
    struct sight sights[MOST_RECORDS];
    struct revision revisions[MOST_RECORDS];
};

struct known_version {
    int key;
    int id;
    int stamp;
    int64_t version;
};

/* An entry that a space with a rate or a line has given out; see turns.h. */
struct gift {
    int generation;
    int group;
    int stamp;
    bool is_rated;
    int64_t time;
};

struct tally {
    uint64_t transactions; /* made by BEGIN, and checked to their end */
    uint64_t replies;
    uint64_t replays;
    uint64_t waits;
    uint64_t deadlocks;
    uint64_t maintenance_tasks;
    uint64_t crashes;
    uint64_t twins;
};

struct model {
    /* Set once something has happened that the contract leaves open. Replies go unchecked then. */
    bool is_blind;
    bool is_quiet; /* nothing has happened since the engine last came to rest */
    bool escalates;
    bool has_timed_drafts; /* a transaction may have written with AT */
    int64_t now;
    int last_stamp;
    int64_t last_token;
    int id_count;
    int version_count;
    int gift_count;
    int last_definition; /* a stamp */
    unsigned busy;       /* the actors whose errand has had no reply yet */
    struct events events;
    struct tally tally;
    struct buffer expected;
    struct read_policy defaults[ACTORS];
    struct errand errands[ACTORS];
    uint16_t writes[KEYS][MOST_IDS]; /* committed to each entry of a space without locks */

    char ids[MOST_IDS][NAME_SIZE];
    struct known_version versions[MOST_VERSIONS];
    struct gift gifts[MOST_GIFTS]; /* the latest, in a ring */
    struct value committed[KEYS];
    struct transaction transactions[ACTORS];
    struct transaction replayer;
};

/* Makes a zeroed or used model new, apart from its tally. model_end frees its buffers. */
void model_begin(struct model *model, int64_t now);
void model_end(struct model *model);

/* Gives a number to an id that the engine made. */
int model_add_id(struct model *model, struct bytes id);
void model_learn_version(struct model *model, const struct known_version *news);

/* The key as a transaction sees it, with no regard for time. */
void model_view(const struct model *model, const struct transaction *txn, int key,
                struct value *view);

/* Whether a transaction or a waiting command may have a lock there. */
bool model_is_in_use(const struct model *model, int key);

/* Turns private changes into ordinary ones, as COMMIT and PREPARE do once they have the locks. */
void model_publish(struct model *model, struct transaction *txn);

void model_commit(struct model *model, struct transaction *txn);
/* With NO_REASON there is no attempt. `rollback` is the command that asks for it, or NULL. */
void model_abort(struct model *model, struct transaction *txn, enum reason reason,
                 const struct operation *rollback);
void model_crash(struct model *model);

void transaction_begin(struct transaction *txn, enum stage stage, struct read_policy policy);

static inline bool transaction_is_open(const struct transaction *txn) {
    return txn->stage >= ACTIVE && txn->stage <= PREPARED;
}

/* Undoes what came after the marks. */
void transaction_unwind(struct transaction *txn, struct marks marks);

/* SAVEPOINT, RELEASE or ROLLBACK TO. False for an unknown name. */
bool transaction_nest(struct transaction *txn, const struct operation *operation);

/* Gives up what an UNLOCK or a STABLE scan that began at `marks` has given up. */
void transaction_let_go(struct transaction *txn, const struct operation *operation,
                        struct marks marks, bool escalates);

/* The latest change to an entry, or with NO_ID to the whole key; NULL if there is none. */
const struct revision *transaction_revision(const struct transaction *txn, int key, int id);
bool transaction_changes(const struct transaction *txn, int key);

bool transaction_has_template_for(const struct transaction *txn, int key, const struct item *item);

/* Whether it has looked into the key optimistically. */
bool transaction_has_sights(const struct transaction *txn, int key);

/* The keys whose space has been deleted, renamed or redefined since it did. */
unsigned transaction_adrift_keys(const struct transaction *txn, const struct model *model);

/* Whether the contract leaves the errand's replies open for that reason. It does not where the
 * errand is about entries of just that key, and the transaction has changed some: it sees those. */
bool transaction_is_lost(const struct transaction *txn, const struct model *model,
                         const struct errand *errand);
