#include "txn/moving/switch.h"

#include "base/hash.h"
#include "txn/entries/parts.h"
#include "txn/isolation/expiry.h"
#include "txn/moving/handover.h"
#include "txn/moving/staging.h"
#include "txn/state/committed.h"

enum { SLICE_ITEMS = 2048, FULL_DISK_MILLISECONDS = 100 };

struct tidier {
    struct engine *engine;
    struct timer timer;
    struct admission admission;
    struct departure *departure;
    size_t ids_done; /* bytes, of its first key */
};

void switch_set_gate(struct engine *engine, enum gate_state state, const struct slot_set *slots) {
    struct gate *gate = &engine->partition->gate;
    enum gate_state before = gate->state;
    gate->state = state;
    gate->slots = slots ? *slots : (struct slot_set){0};
    if (before == GATE_OPEN)
        return;
    CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended) {
        if (statement->wait == WAIT_MOVE)
            statement_wake(statement);
    }
    if (before == GATE_SHUT && state != GATE_SHUT)
        expiry_resume_all(engine);
}

static void drop_entry(struct engine *engine, struct space *space, struct bytes id) {
    uint64_t hash = hash_bytes(id);
    struct entry *entry = space_find(space, id, hash);
    if (!entry || parts_owns(engine->partition, id))
        return;
    record_aim(&engine->own_record, 0, space->key);
    record_entry(&engine->own_record, id, NULL);
    committed_will_change(space);
    committed_replace_entry(engine, space, entry, NULL, hash);
}

/* Drops the key, or the next of its entries. True if that was all. */
static bool drop_some_of(struct tidier *tidier, const struct departing_key *key) {
    struct engine *engine = tidier->engine;
    struct bytes name = {key->name, key->size};
    uint64_t hash = hash_bytes(name);
    struct object *object = database_find(engine->databases[0], name, hash);
    if (key->is_part && is_partitioned(space_of(object)) && tidier->ids_done < key->ids.size) {
        struct bytes id;
        packed_get(key->ids.data + tidier->ids_done, &id);
        tidier->ids_done += packed_size(id);
        drop_entry(engine, space_of(object), id);
        return false;
    }
    if (object && !key->is_part && !parts_owns(engine->partition, name)) {
        record_aim(&engine->own_record, 0, name);
        record_add(&engine->own_record, RECORD_DROP);
        committed_replace_key(engine, engine->databases[0], object, NULL, hash);
    }
    return true;
}

/* True when none are left. After a restart they have to be listed first. */
static bool drop_leftovers(struct tidier *tidier) {
    struct departure *departure = tidier->departure;
    if (!departure_has_caught_up(departure)) {
        struct buffer unwanted = {0};
        departure_next(departure, &unwanted);
        buffer_free(&unwanted);
        return false;
    }
    for (size_t i = 0; i < SLICE_ITEMS && departure->all.first; i++) {
        struct departing_key *key = CHAIN_ITEM(departure->all.first, struct departing_key, in_all);
        if (drop_some_of(tidier, key)) {
            chain_remove(&departure->all, &key->in_all);
            tidier->ids_done = 0;
        }
    }
    return !departure->all.first;
}

static void end_tidier(struct engine *engine) {
    struct tidier *tidier = engine->partition->tidier;
    if (!tidier)
        return;
    engine_cancel_timer(engine, &tidier->timer);
    departure_free(tidier->departure);
    admission_free(&tidier->admission);
    memory_free(tidier);
    engine->partition->tidier = NULL;
    switch_set_gate(engine, GATE_OPEN, NULL);
}

static void set_tidying(struct engine *engine, unsigned tidying) {
    if ((engine->partition->tidying & TIDY_ARRIVALS) && !(tidying & TIDY_ARRIVALS))
        moving_clear_staging(engine);
    engine->partition->tidying = tidying;
    if (engine->is_started)
        encode_varint(record_add(&engine->own_record, RECORD_TIDY), tidying);
}

static void tidy(struct timer *timer) {
    struct tidier *tidier = CONTAINER_OF(timer, struct tidier, timer);
    struct engine *engine = tidier->engine;
    if (!engine_can_log(engine, 0)) {
        engine_set_timer(engine, timer, FULL_DISK_MILLISECONDS);
        return;
    }
    if (tidier->departure ? drop_leftovers(tidier)
                          : staging_admit(engine, &tidier->admission, SLICE_ITEMS))
        set_tidying(engine, 0);
    expiry_finish(engine);
    if (engine->partition->tidying)
        engine_set_timer(engine, timer, 0);
    else
        end_tidier(engine);
}

static struct tidier *begin_tidier(struct engine *engine, const struct slot_set *arrivals,
                                   struct departure *departure) {
    struct tidier *tidier = memory_alloc(sizeof *tidier);
    *tidier = (struct tidier){engine, .timer.fire = tidy, .departure = departure};
    switch_set_gate(engine, GATE_SHUT, arrivals);
    engine_set_timer(engine, &tidier->timer, 0);
    return engine->partition->tidier = tidier;
}

/* The slots that the partition has in the first map and not in the second. */
static struct slot_set find_only_in(const struct partition_map *first,
                                    const struct partition_map *second, size_t number) {
    struct slot_set slots = {0};
    for (unsigned slot = 0; slot < SLOT_COUNT; slot++) {
        if (first->owners[slot] == number && second->owners[slot] != number)
            slot_set_add(&slots, slot);
    }
    return slots;
}

bool switch_allows(const struct engine *engine, const struct partition_map *map) {
    const struct partition *partition = engine->partition;
    struct slot_set gained = find_only_in(map, partition->map, partition->number);
    struct slot_set lost = find_only_in(partition->map, map, partition->number);
    return slot_set_is_empty(&lost) &&
           (slot_set_is_empty(&gained) || (partition->staged_attempt != 0 && !partition->tidying));
}

void switch_to_map(struct engine *engine, struct partition_map *map, struct departure *departure) {
    struct partition *partition = engine->partition;
    struct slot_set gained = find_only_in(map, partition->map, partition->number);
    bool tidies = departure || !slot_set_is_empty(&gained);
    handover_end(engine);
    if (tidies)
        set_tidying(engine, departure ? TIDY_LEFTOVERS : TIDY_ARRIVALS);
    partition_set_map(engine, map, partition->number);
    partition->map_ticket = lock_next_ticket(&engine->locks);
    partition->has_urgent_chores = true;
    CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended)
        statement_wake(statement);
    if (!tidies)
        return;
    struct tidier *tidier = begin_tidier(engine, &gained, departure);
    engine_cancel_timer(engine, &tidier->timer);
    tidy(&tidier->timer);
}

void moving_start(struct engine *engine) {
    const struct partition *partition = engine->partition;
    struct slot_set slots = {0};
    for (unsigned slot = 0; partition->tidying && slot < SLOT_COUNT; slot++) {
        if ((partition->map->owners[slot] == partition->number) ==
            (partition->tidying == TIDY_ARRIVALS))
            slot_set_add(&slots, slot);
    }
    if (partition->tidying == TIDY_ARRIVALS)
        begin_tidier(engine, &slots, NULL);
    else if (partition->tidying == TIDY_LEFTOVERS)
        begin_tidier(engine, NULL, departure_new(engine, &slots, false));
}

void moving_stop(struct engine *engine) {
    handover_end(engine);
    end_tidier(engine);
    engine->partition->staged_slices = 0;
}

bool moving_replay(struct engine *engine, enum record_code code, struct decoder *operands) {
    if (!engine->partition)
        return false;
    if (code != RECORD_TIDY)
        return staging_replay(engine, code, operands);
    uint64_t tidying = decode_varint(operands);
    bool is_sound = tidying <= TIDY_LEFTOVERS;
    if (is_sound)
        set_tidying(engine, (unsigned)tidying);
    return is_sound;
}
