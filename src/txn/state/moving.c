#include "txn/state/moving.h"

#include "lock/hold.h"
#include "txn/state/partition.h"

/* A lock on one entry may be one on its whole part, so a shut gate holds all entries back. */
static bool holds_back(const struct gate *gate, const struct txn *txn, enum gate_use use,
                       unsigned slot) {
    if (gate->state == GATE_SHUT)
        return use != USES_KEY || slot_set_has(&gate->slots, slot);
    if (use == USES_ALL_KEYS || txn->owner.holds.first || txn->overlays.first)
        return false;
    return use == USES_PART || slot_set_has(&gate->slots, slot);
}

bool gate_admits(struct statement *statement, enum gate_use use, unsigned slot) {
    const struct gate *gate = &statement->engine->partition->gate;
    if (gate->state == GATE_OPEN || run_is_repetition(statement->style) ||
        !holds_back(gate, statement->txn, use, slot))
        return true;
    lock_renounce_run(&statement->txn->owner);
    statement->state = STATEMENT_WAITING;
    statement->wait = WAIT_MOVE;
    return false;
}

bool gate_keeps(const struct engine *engine, struct bytes key) {
    const struct partition *partition = engine->partition;
    if (!partition || partition->gate.state != GATE_SHUT)
        return false;
    unsigned slot = slot_of(key);
    return slot_set_has(&partition->gate.slots, slot) ||
           partition->map->owners[slot] != partition->number;
}

bool statement_has_outlived_map(const struct statement *statement) {
    return statement->arrival < statement->engine->partition->map_ticket;
}

bool statement_turn_away(struct statement *statement) {
    statement->wait = WAIT_MOVE;
    return statement_fail(statement, "ERR slots have moved meanwhile; ask a router");
}
