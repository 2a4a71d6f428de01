/* How a router wants a command run that is only one partition's share of what its client asked.
 * session/manners.h carries that out. */
#pragma once

#include "base/codec.h"
#include "txn/entries/ranks.h"
#include "txn/state/policy.h"

enum manner_flag {
    MANNER_GIVEN = 1 << 0,    /* the router knows which of the keys are PARTITIONED spaces */
    MANNER_ON_PART = 1 << 1,  /* it takes the first key for one, and is refused if that is wrong */
    MANNER_ANYWHERE = 1 << 2, /* the first key is allowed whatever it is, and whoever owns it */
    MANNER_PASSES = 1 << 3,   /* over locked matches */
    /* If it may block: in place of waiting for a match, the first lets go of its locks and times
     * out, and the second finds none. */
    MANNER_IMPATIENT = 1 << 4,
    MANNER_CONTENT = 1 << 5,
    MANNER_PEEKS = 1 << 6,    /* it replies as usual, but changes nothing and keeps no lock */
    MANNER_RESERVES = 1 << 7, /* it waits for a match, and holds that -> [ticket, reply] */
    /* In place of entries it replies an array that has four elements for each: its rank's order,
     * slot and value or nil, and then the entry or an enum ranked_mark. */
    MANNER_RANKED = 1 << 8,
    MANNER_LIGHT = 1 << 9,    /* DEFINE replies nil if it would have to lock the space */
    MANNER_ON_KEYS = 1 << 11, /* it takes all keys for ordinary ones, likewise */
    MANNER_FIRST = 1 << 10,   /* INFO counts reservations as waiters, which only one part may do */
};

enum ranked_mark {
    RANKED_UNCLAIMED, /* it has only been looked at, and the command would lock it */
    RANKED_LOCKED,    /* the command would wait for it; what comes after it is not known */
};

struct manner {
    unsigned flags;   /* 0 for a request that has none */
    enum level level; /* of a query, if it is named here */
    uint64_t late;    /* its timeouts count from so many milliseconds ago */
    uint64_t limit;   /* in place of COUNT, if not 0 */
    uint64_t least;   /* with fewer matches it lets go of its locks, and times out */
    uint64_t ticket;  /* the reservation that gives way to it, or 0 */
    struct window window;
};

void manner_encode(const struct manner *manner, struct buffer *target);

/* The result borrows from the input. False if it is malformed. */
bool manner_decode(struct manner *manner, struct bytes encoded);

/* What a session keeps of it. */
struct conduct {
    struct manner manner;
    struct buffer encoded;
    struct buffer verdict;   /* if not empty, the reply, though the statement has not succeeded */
    struct txn *reservation; /* referenced, or NULL */
    bool is_fenced;          /* it has refused a request, and so all until the router's next AS */
};
