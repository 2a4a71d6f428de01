#include "txn/background/eviction.h"

#include "base/reclaim.h"
#include "store/usage.h"
#include "txn/state/committed.h"
#include "txn/state/moving.h"

enum {
    MOST_EVICTIONS_AT_ONCE = 256,
    MOST_RECLAIM_SLICES = 4,
    TRIES_PER_SAMPLE = 8, /* a draw may hit what cannot be evicted */
    MOST_TRIES = 1024,    /* where spaces or locked keys far outnumber the rest */
};

struct victim {
    struct database *database;
    struct object *object;
    int64_t score;   /* the highest goes */
    int64_t samples; /* from which it was chosen */
};

static bool is_for_volatile_keys(enum eviction_policy policy) {
    return policy >= EVICT_VOLATILE_LRU;
}

static int64_t score_of(struct engine *engine, const struct object *object) {
    switch (engine->options.eviction) {
    case EVICT_ALLKEYS_LRU:
    case EVICT_VOLATILE_LRU:
        return usage_idle_seconds(object, engine->now);
    case EVICT_ALLKEYS_LFU:
    case EVICT_VOLATILE_LFU:
        return -usage_frequency(object, engine->now);
    case EVICT_VOLATILE_TTL:
        return -object_deadline(object);
    default:
        return (int64_t)(random_next(&engine->random) >> 1);
    }
}

static struct object *draw(struct engine *engine, const struct database *database, int64_t number) {
    if (!is_for_volatile_keys(engine->options.eviction))
        return table_random(&database->objects, &engine->random);
    size_t count = database->deadlines.count;
    if (count == 0)
        return NULL;
    bool goes_in_order =
        engine->options.eviction == EVICT_VOLATILE_TTL && number < TRIES_PER_SAMPLE;
    size_t position = goes_in_order ? (size_t)number % count : random_below(&engine->random, count);
    return btree_at(&database->deadlines, position).value;
}

/* The keys that the policy allows to go, locked ones too. */
static size_t count_eligible(const struct engine *engine, const struct database *database) {
    return is_for_volatile_keys(engine->options.eviction)
               ? database->expiring - database->expiring_spaces
               : database->objects.count - database->space_count;
}

static void sample(struct engine *engine, struct database *database, int64_t tries,
                   struct victim *victim) {
    if (count_eligible(engine, database) == 0)
        return;
    int64_t wanted = engine->options.eviction_samples;
    for (int64_t i = 0, found = 0; found < wanted && i < tries; i++) {
        struct object *object = draw(engine, database, i);
        if (!object)
            return;
        if (object->type == TYPE_SPACE || gate_keeps(engine, object_key(object)) ||
            lock_find_key(&engine->locks, database->number, object_key(object)))
            continue;
        found++;
        int64_t score = score_of(engine, object);
        victim->samples++;
        if (!victim->object || score > victim->score)
            *victim = (struct victim){database, object, score, victim->samples};
    }
}

static size_t counted_memory(const struct engine *engine) {
    struct journal *journal = engine->journal;
    return memory_used() -
           (journal && journal->buffer_memory ? journal->buffer_memory(journal) : 0);
}

static bool is_over(const struct engine *engine) {
    return counted_memory(engine) > (uint64_t)engine->options.maxmemory;
}

static bool evict_one(struct engine *engine) {
    struct victim victim = {0};
    int64_t wanted = engine->options.eviction_samples;
    for (int i = 0; i < engine->database_count; i++)
        sample(engine, engine->databases[i], wanted * TRIES_PER_SAMPLE, &victim);
    for (int i = 0; i < engine->database_count && victim.samples < wanted; i++) {
        /* A few keys by themselves have all been seen. */
        if (engine->databases[i]->objects.count > (uint64_t)wanted)
            sample(engine, engine->databases[i], MOST_TRIES, &victim);
    }
    if (victim.object)
        committed_remove_key(engine, victim.database, victim.object, KEY_EVICTED);
    return victim.object != NULL;
}

/* True only if it is sure, so that more draws will find one. */
static bool has_unlocked_key(const struct engine *engine) {
    for (int i = 0; i < engine->database_count; i++) {
        if (count_eligible(engine, engine->databases[i]) > engine->locks.keys[i].count)
            return true;
    }
    return false;
}

bool eviction_make_room(struct engine *engine) {
    engine->is_evicting = false;
    if (engine->options.maxmemory == 0 || origin_is_followed(&engine->origin) || !is_over(engine))
        return true;
    for (int i = 0; i < MOST_RECLAIM_SLICES && reclaim_pending() && is_over(engine); i++)
        reclaim_some();
    if (engine->options.eviction == EVICT_NOTHING || !engine->is_started || engine->is_paused)
        return !is_over(engine);
    /* While it gets somewhere the command goes ahead, and the next tick carries on. */
    bool has_way = true;
    for (int i = 0; i < MOST_EVICTIONS_AT_ONCE && has_way && is_over(engine); i++) {
        has_way = evict_one(engine);
        if (reclaim_pending())
            break;
    }
    engine_append(engine, &engine->own_record);
    has_way = has_way || has_unlocked_key(engine);
    engine->is_evicting = has_way && is_over(engine);
    return has_way;
}

bool eviction_admits(struct engine *engine, const struct txn *txn) {
    uint64_t limit = (uint64_t)engine->options.maxmemory;
    uint64_t takers_limit = limit + limit / 10 + engine->kept_for_snapshots;
    return eviction_make_room(engine) ||
           (txn && txn->has_taken && counted_memory(engine) <= takers_limit);
}
