#include "txn/state/engine_state.h"

#include "base/memory.h"
#include "txn/state/moving.h"

#include <assert.h>

enum { STAMPS_RESERVED_AT_ONCE = 1 << 20 };

static void note_footprint(struct engine *engine, const struct footprint *footprint) {
    struct recent_records *recent = &engine->recent;
    if (footprint->is_general) {
        recent->general = engine->records;
        return;
    }
    if (!recent->by_slot)
        recent->by_slot = memory_zalloc(FOOTPRINT_SLOTS * sizeof *recent->by_slot);
    for (size_t i = 0; i < footprint_count(footprint); i++)
        recent->by_slot[footprint_slots(footprint)[i]] = engine->records;
}

void engine_append(struct engine *engine, struct record *record) {
    if (record->bytes.size == 0)
        return;
    if (engine->departure)
        departure_follow(engine->departure, buffer_bytes(&record->bytes), engine->now);
    struct record *unlogged = &engine->outcomes.unlogged;
    if (record != unlogged && unlogged->bytes.size > 0) {
        buffer_append(&record->bytes, buffer_bytes(&unlogged->bytes));
        record_cut(unlogged, 0);
    }
    if (engine->journal && engine->is_copying) {
        buffer_append(&engine->gathered.bytes, buffer_bytes(&record->bytes));
    } else if (engine->journal) {
        engine->records++;
        note_footprint(engine, &record->footprint);
        engine->journal->append(engine->journal, buffer_bytes(&record->bytes));
    }
    record_cut(record, 0);
}

uint64_t engine_take_stamps(struct engine *engine, uint64_t count) {
    assert(count > 0);
    uint64_t first = engine->last_stamp + 1;
    engine->last_stamp += count;
    if (engine->last_stamp > engine->reserved_stamps) {
        engine->reserved_stamps = engine->last_stamp + STAMPS_RESERVED_AT_ONCE;
        struct record record = {0};
        encode_varint(record_add(&record, RECORD_STAMPS), engine->reserved_stamps);
        engine_append(engine, &record);
        buffer_free(&record.bytes);
    }
    return first;
}
