/* Which records a reply may reveal. That is one number, as records become durable in order: the
 * reply may leave once so many are.
 *
 * The engine keeps the latest record for each slot of txn/record/footprint.h. A transaction gathers
 * the latest among all that its statements have looked at, there or absent. */
#pragma once

#include "txn/state/txn_state.h"

static inline bool reveals_are_possible(const struct engine *engine) {
    return engine->recent.durable < engine->records;
}

static inline void reveals_add(struct txn *txn, uint64_t records) {
    if (records > txn->reveals)
        txn->reveals = records;
}

/* For whatever may rest on more than the keys that it has located. */
static inline void reveals_add_all(struct txn *txn) {
    txn->reveals = txn->engine->records;
}

static inline void reveals_add_slots(struct txn *txn, footprint_slot first, footprint_slot second) {
    const struct recent_records *recent = &txn->engine->recent;
    reveals_add(txn, recent->general);
    if (recent->by_slot) {
        reveals_add(txn, recent->by_slot[first]);
        reveals_add(txn, recent->by_slot[second]);
    }
}

/* `name` is a footprint_name. */
static inline void reveals_add_key(struct txn *txn, uint64_t name) {
    if (reveals_are_possible(txn->engine))
        reveals_add_slots(txn, footprint_slot_of_key(name), footprint_slot_of_entries(name));
}

/* One entry, and the space around it without its other entries. */
static inline void reveals_add_entry(struct txn *txn, uint64_t name, struct bytes id) {
    reveals_add_slots(txn, footprint_slot_of_key(name),
                      footprint_slot_of_entry(name, hash_bytes(id)));
}
