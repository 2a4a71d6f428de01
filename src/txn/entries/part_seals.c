#include "txn/entries/part_seals.h"

#include "base/hash.h"
#include "lock/hold.h"
#include "txn/control/statement.h"
#include "txn/entries/parts.h"
#include "txn/isolation/barriers.h"

static struct seal_gate *gate_of(const struct engine *engine, struct bytes key) {
    return &engine->partition->gates[hash_bytes(key) % COUNT_OF(engine->partition->gates)];
}

static bool may_change(const struct hold *hold) {
    return hold && (hold->modes & (MODE_BIT(MODE_INTENT_EXCLUSIVE) | MODE_BIT(MODE_EXCLUSIVE)));
}

/* NULL unless the hold is one by which its transaction may have changed a part. */
static struct seal_gate *gate_for(const struct txn *txn, const struct hold *hold) {
    bool is_on_part = hold->lock->key == hold->lock && may_change(hold) &&
                      parts_is_partitioned(txn, 0, lock_name(hold->lock));
    return is_on_part ? gate_of(txn->engine, lock_name(hold->lock)) : NULL;
}

int64_t part_seals_count(const struct engine *engine, struct bytes key) {
    const struct lock *lock = lock_find_key(&engine->locks, 0, key);
    int64_t count = 2 * gate_of(engine, key)->seals;
    CHAIN_EACH (branch, &engine->partition->sealed, struct txn, in_sealed)
        count -= may_change(lock_hold_of(lock, &branch->owner));
    return count;
}

struct barrier *part_seals_barrier(const struct engine *engine, struct bytes key) {
    return &gate_of(engine, key)->barrier;
}

bool part_seals_admit(struct statement *statement) {
    const struct txn *txn = statement->txn;
    CHAIN_EACH (hold, &txn->owner.holds, struct hold, in_owner) {
        const struct seal_gate *gate = gate_for(txn, hold);
        if (gate && !barrier_admits(&gate->barrier, statement))
            return false;
    }
    return true;
}

void part_seals_note(const struct txn *txn) {
    CHAIN_EACH (hold, &txn->owner.holds, struct hold, in_owner) {
        struct seal_gate *gate = gate_for(txn, hold);
        if (gate)
            gate->seals++;
    }
}
