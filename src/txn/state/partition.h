/* What the engine keeps if it is a partition. docs/partitions-design.md has the protocol.
 *
 * A transaction that a router spreads over partitions is an ordinary one at its commit point, with
 * a span beside it, and a branch under the same id in each other participant.
 *
 * 1. A span lists a participant before that has a branch.
 * 2. The commit point's own commit is the decision. Its record has the span too, which then stays
 *    until a router has seen every branch commit. So a branch whose commit point knows neither the
 *    transaction nor its span is to be aborted.
 * 3. A branch with changes is sealed before the decision: it is prepared, and even reads that take
 *    no locks wait for it. */
#pragma once

#include "partition/map.h"
#include "txn/state/moving.h"

enum participant_flag {
    PARTICIPANT_LISTED = 1 << 0,
    PARTICIPANT_OPENED = 1 << 1, /* it has had a branch, so if it has none now, that was lost */
    PARTICIPANT_HOLDS = 1 << 2,  /* any lock */
    PARTICIPANT_TOOK = 1 << 3,   /* any entry */
};

struct span {
    uint64_t id;
    struct txn *txn;            /* NULL once it has ended */
    struct buffer participants; /* enum participant_flag for each number; empty if there are none */
    bool is_read_only;          /* no branch has changes, so the decision need not be logged */
    bool is_logged;

    /* A router visits the commit point while it works on the transaction elsewhere. Meanwhile the
     * lease stands still, no error fails it, and nobody else may use it. */
    const void *visitor;
    uint64_t visits;
    bool visitor_waits;

    /* Once it has ended. */
    bool has_committed;
    struct buffer terms; /* of an abort: cause, counting, delay + 1, reason */
    int64_t due_at;      /* steady; from when any router is to finish its branches */
    struct link in_ended;
};

/* See txn/isolation/barriers.h. */
struct barrier {
    size_t readers;
    uint64_t shut_at;   /* a ticket */
    int64_t shut_until; /* steady */
    int64_t longest_wait;
};

/* See txn/entries/part_seals.h. Names share these by their hash. */
struct seal_gate {
    int64_t seals;
    struct barrier barrier;
};

struct partition {
    struct partition_map *map;
    size_t number;
    struct table spans;
    struct chain ended;          /* spans */
    struct chain sealed;         /* branches */
    struct buffer lost_branches; /* varints: the ids of those that a flush has aborted */
    uint64_t freezer;            /* see server/partition/flushing.h; 0 if there is none */
    bool has_urgent_chores;
    int64_t latest_birth;
    struct seal_gate gates[64];
    struct barrier barriers[256];

    /* See txn/moving/. */
    uint64_t map_ticket; /* statements with an earlier one came under another map */
    struct gate gate;
    struct handover *handover; /* or NULL */
    unsigned tidying;          /* enum tidying */
    struct tidier *tidier;     /* does that while the engine is started */
    uint64_t staged_attempt;   /* 0 if nothing is staged */
    uint64_t staged_slices;    /* of that attempt, since the engine was started */
};

/* One that is being added or removed may have none. It then takes on nothing new. */
static inline bool partition_has_slots(const struct partition *partition) {
    return partition->map->members[partition->number].slots > 0;
}

static inline struct bytes partition_name(const struct partition *partition) {
    return partition->map->members[partition->number].known_as;
}

static inline bool txn_is_branch(const struct txn *txn) {
    const struct partition *partition = txn->engine->partition;
    return partition && txn->id != 0 && commit_point_of(txn->id) != partition->number;
}

static inline bool txn_is_visited(const struct txn *txn) {
    return txn->span && txn->span->visitor;
}

static inline bool txn_has_participants(const struct txn *txn) {
    return txn->span && txn->span->participants.size > 0;
}

/* Whether any of its participants has that flag. */
bool txn_has_participant_that(const struct txn *txn, enum participant_flag flag);

/* Takes over the map, and logs it if the engine is started. */
void partition_set_map(struct engine *engine, struct partition_map *map, size_t number);

/* Makes the engine no partition. No transaction is open. */
void partition_clear(struct engine *engine);

struct span *span_find(const struct engine *engine, uint64_t id);

/* Makes it if need be. */
struct span *span_open(struct txn *txn);

/* For one that has ended, and has no branches left. */
void span_forget(struct engine *engine, struct span *span);

void branch_seal(struct txn *txn);
void branch_unseal(struct txn *txn);

/* For a transaction with a span or a seal, or for a branch, as it closes in that state. */
void partition_note_end(struct txn *txn, enum txn_state state);

/* Each adds operations, or none: to the record of a commit, of a PREPARE, or to a snapshot. */
void partition_describe_commit(struct txn *txn);
void partition_describe_prepared(const struct txn *txn, struct record *record);
void partition_describe(const struct engine *engine, struct record *record);

/* Repeats PARTITION, SPAN, FORGET or SEAL. */
bool partition_replay(struct engine *engine, enum record_code code, struct decoder *operands);
