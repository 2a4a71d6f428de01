/* For txn/entries/candidates.c: the trees that one walk goes through. Each is a lane of the space
 * or of the plan's index, seen through a sieve (space/sieve.h) if walks like this one would
 * otherwise step over the same entries again and again. */
#pragma once

#include "space/plan.h"
#include "space/sieve.h"
#include "txn/entries/space_access.h"

/* Why a walk does not select a match. All but the first two hold until the entry, or for
 * VERDICT_NOT_ITS_TURN one of its group, is noted for the sieves. */
enum verdict {
    VERDICT_SELECTED,
    VERDICT_NOT_NOW,
    VERDICT_SUPERSEDED,   /* the transaction has changed or taken it */
    VERDICT_OVERLAID,     /* the same in its overlay */
    VERDICT_FOREIGN,      /* another transaction has a draft of it */
    VERDICT_OUTDATED,     /* a dirty read sees a newer version in that draft */
    VERDICT_NOT_ITS_TURN, /* its group offers the transaction something else, or nothing */
    VERDICT_LOCKED,       /* another holds its lock in a mode that conflicts, and that is watched */
    VERDICT_COUNT,
};

typedef unsigned verdict_set;

#define VERDICT_BIT(verdict) (1U << (verdict))

struct source {
    verdict_set needless; /* the walk need not come upon entries that would get these */
    struct sieving own;
    struct sieving common; /* for VERDICT_LOCKED: the sieve of those who hold no lock here */
};

struct sources {
    struct space_access *access;
    const struct plan *plan;
    enum lock_mode mode; /* that VERDICT_LOCKED is about */
    lane_set sieved;
    struct source lanes[INDEXED_LANES];
    struct sieving private_versions; /* if there is an overlay */
};

void sources_begin(struct sources *sources, struct space_access *access, const struct plan *plan,
                   enum lock_mode mode);

/* The tree for a lane. It may lack entries whose verdict would be one of `needless`. */
const struct btree *sources_open(struct sources *sources, enum lane lane, verdict_set needless);

/* The versions that are only in the overlay, in the order of a lane. Call it once if there is an
 * overlay. */
const struct btree *sources_open_private(struct sources *sources);

/* Whether any tree that was opened lacks locked entries. */
bool sources_lack_locked(const struct sources *sources);

void sources_pass(struct sources *sources, struct entry *entry, enum verdict verdict);

void sources_end(struct sources *sources);
