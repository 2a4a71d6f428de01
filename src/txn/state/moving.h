/* What the rest of the engine has to know of slots that move. txn/moving/ does the moving, and
 * docs/partitions-design.md tells how it fits together. */
#pragma once

#include "partition/slot.h"
#include "txn/state/txn_state.h"

/* Statements wait here while slots are being switched. That is brief, and has no deadline. */
struct gate {
    enum gate_state {
        GATE_OPEN,
        GATE_DRAINING, /* only a transaction that has something to finish may pass */
        GATE_SHUT,     /* and nothing expires */
    } state;
    struct slot_set slots;
};

/* What a statement is about to use. */
enum gate_use {
    USES_KEY,
    USES_ENTRY, /* of a PARTITIONED space */
    USES_PART,  /* any entries of one; the slot does not matter, nor for the next */
    USES_ALL_KEYS,
};

/* What is left to do after a switch. Stored data. */
enum tidying { TIDY_ARRIVALS = 1 << 0, TIDY_LEFTOVERS = 1 << 1 };

/* False if the statement has to wait. */
bool gate_admits(struct statement *statement, enum gate_use use, unsigned slot);

/* Whether the key is not to be evicted for now. */
bool gate_keeps(const struct engine *engine, struct bytes key);

/* Whether it came under an earlier map. */
bool statement_has_outlived_map(const struct statement *statement);

/* Fails it, with all its batch, so that a router starts again by the new map. Returns false. */
bool statement_turn_away(struct statement *statement);

/* txn/moving/ has the rest. */

/* Shows `engine.departure` the operations of a commit. `now` stands for their CLOCK. */
void departure_follow(struct departure *departure, struct bytes record, int64_t now);

/* Repeats STAGE, TIDY or ADMIT. */
bool moving_replay(struct engine *engine, enum record_code code, struct decoder *operands);

/* As a partition's engine starts and stops. */
void moving_start(struct engine *engine);
void moving_stop(struct engine *engine);

/* Drops what is staged. */
void moving_clear_staging(struct engine *engine);
