#include "txn/engine.h"

#include "lock/hold.h"
#include "space/sieve.h"
#include "txn/background/eviction.h"
#include "txn/background/maintenance.h"
#include "txn/control/commit.h"
#include "txn/control/contention.h"
#include "txn/isolation/expiry.h"
#include "txn/isolation/predicate_locks.h"
#include "txn/keys/flush.h"
#include "txn/state/partition.h"
#include "txn/state/waiters.h"

#include <assert.h>

enum {
    /* Stamps start from the clock, so that they grow across restarts even without a journal. */
    STAMPS_PER_MILLISECOND = 1000,
    MOST_TIMERS_AT_ONCE = 1024,
};

static const struct engine_options default_options = {
    .lock_timeout = 5000,
    .txn_lease = 60000,
    .lock_escalation = 100000,
    .auto_index = true,
    .max_detached_txns = 100000,
    .max_txn_locks = 10000000,
    .max_txn_savepoints = 100000,
    .max_txn_bytes = 1 << 30,
    .eviction_samples = 5,
};

static void on_wake(struct lock_table *table, struct lock_owner *owner) {
    (void)table;
    statement_wake(&txn_of_owner(owner)->statement);
}

static void on_loosened(struct lock_table *table, struct lock *lock) {
    expiry_resume(CONTAINER_OF(table, struct engine, locks), lock);
}

static void on_turn(struct space_listener *listener, struct space *space, struct entry *entry) {
    expiry_offer_entry(CONTAINER_OF(listener, struct engine, listener), space, entry);
}

static bool watch_lock(struct space_listener *listener, const struct space *space,
                       const struct entry *entry, const void *owner) {
    const struct engine *engine = CONTAINER_OF(listener, struct engine, listener);
    const struct txn *txn = owner;
    const struct lock *key =
        space->database ? lock_find_key(&engine->locks, space->database->number, space->key) : NULL;
    struct lock *lock = lock_find_entry(key, entry_id(entry));
    if (!lock || !lock_modes_of_others(lock, txn ? lock_hold_of(lock, &txn->owner) : NULL))
        return false;
    lock->is_watched = true;
    return true;
}

struct engine *engine_new(int database_count) {
    static const struct lock_events events = {on_wake, on_loosened, predicate_locks_forget};
    struct engine *engine = memory_zalloc(sizeof *engine);
    engine->options = default_options;
    engine->database_count = database_count;
    engine->databases = memory_alloc((size_t)database_count * sizeof(void *));
    for (int i = 0; i < database_count; i++)
        engine->databases[i] = database_new(i);
    engine->wait_queues = memory_zalloc((size_t)database_count * sizeof *engine->wait_queues);
    engine->listener = (struct space_listener){on_turn, watch_lock, USUAL_SIEVE_THRESHOLD};
    lock_table_init(&engine->locks, database_count, &events);
    return engine;
}

static void abort_txns(struct engine *engine, bool prepared_too) {
    CHAIN_EACH (txn, &engine->open_txns, struct txn, in_engine) {
        if (prepared_too || txn->state != TXN_PREPARED)
            commit_abort(txn, ABORT_STOP);
    }
}

void engine_clear(struct engine *engine) {
    abort_txns(engine, true);
    CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended)
        statement_let_go(statement);
    for (int i = 0; i < engine->database_count; i++)
        flush_drop_keys(engine, i);
    outcomes_free(&engine->outcomes);
    library_store_clear(&engine->libraries, NULL);
    moving_clear_staging(engine);
    partition_clear(engine);
    engine->origin = (struct origin){ORIGIN_OWN};
    engine->reserved_stamps = 0;
}

/* NOLINTNEXTLINE(misc-no-recursion): a staging engine has none of its own */
void engine_free(struct engine *engine) {
    if (engine->partition)
        moving_stop(engine);
    if (engine->staging)
        engine_free(engine->staging);
    engine->journal = NULL;
    engine->is_started = false;
    abort_txns(engine, true);
    for (int i = 0; i < engine->database_count; i++) {
        database_release(engine->databases[i]);
        table_clear(&engine->wait_queues[i], NULL);
    }
    if (engine->spare_txn)
        txn_release(engine->spare_txn);
    contention_forget_deadlocks(engine);
    partition_clear(engine);
    outcomes_free(&engine->outcomes);
    library_store_clear(&engine->libraries, NULL);
    lock_table_free(&engine->locks);
    table_clear(&engine->txns_by_id, NULL);
    heap_free(&engine->timers);
    heap_free(&engine->leases);
    heap_free(&engine->ready);
    record_free(&engine->own_record);
    memory_free(engine->recent.by_slot);
    buffer_free(&engine->gathered.bytes);
    buffer_free(&engine->unsettled);
    memory_free(engine->wait_queues);
    memory_free((void *)engine->databases);
    memory_free(engine);
}

void engine_start(struct engine *engine, struct journal *journal) {
    engine->journal = journal;
    engine->is_started = true;
    engine->own_record.footprint.is_wanted = journal != NULL;
    engine->recent.general = engine->records;
    uint64_t by_clock = engine->now > 0 ? (uint64_t)engine->now * STAMPS_PER_MILLISECOND : 0;
    if (engine->last_stamp < engine->reserved_stamps)
        engine->last_stamp = engine->reserved_stamps;
    if (engine->last_stamp < by_clock)
        engine->last_stamp = by_clock;
    shown_versions_reset(&engine->shown_versions, engine->last_stamp);
    expiry_resume_all(engine);
    if (engine->partition)
        moving_start(engine);
}

void engine_stop(struct engine *engine) {
    if (engine->partition)
        moving_stop(engine);
    abort_txns(engine, false);
    engine_append(engine, &engine->outcomes.unlogged);
    engine->outcomes.is_page_open = false;
    engine->journal = NULL;
    engine->is_started = false;
}

void engine_set_paused(struct engine *engine, bool is_paused) {
    if (engine->is_paused == is_paused)
        return;
    engine->is_paused = is_paused;
    if (is_paused) {
        engine_stop_leases(engine);
    } else {
        engine_resume_leases(engine);
        expiry_resume_all(engine);
        CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended) {
            if (statement->is_postponed)
                statement_wake(statement);
        }
    }
}

static void fire_timers(struct heap *timers, int64_t clock) {
    for (int i = 0; i < MOST_TIMERS_AT_ONCE; i++) {
        struct heap_node *first = heap_first(timers);
        if (!first || first->key >= clock)
            break;
        heap_remove(timers, first);
        struct timer *timer = CONTAINER_OF(first, struct timer, node);
        timer->fire(timer);
    }
}

void engine_tick(struct engine *engine) {
    maintenance_do(engine);
    eviction_make_room(engine);
    if (engine->lease_stops == 0)
        fire_timers(&engine->leases, engine->lease_clock);
    fire_timers(&engine->timers, engine->steady);
}

bool engine_resume_next(struct engine *engine) {
    if (engine->has_new_dead_letters)
        maintenance_do(engine);
    struct heap_node *first = heap_first(&engine->ready);
    if (!first)
        return false;
    heap_remove(&engine->ready, first);
    struct statement *statement = CONTAINER_OF(first, struct statement, in_ready);
    assert(statement->is_suspended);
    if (!engine->is_paused || !statement_sits_out_pause(statement))
        statement->resume(statement->context);
    return true;
}

/* Milliseconds until `clock` is past `time`. */
static int64_t time_until_past(int64_t time, int64_t clock) {
    if (time == INT64_MAX)
        return INT64_MAX;
    return time < clock ? 0 : time - clock + 1;
}

/* The sooner of `idle` and the time until one of the timers fires. */
static int64_t shorten(int64_t idle, const struct heap *timers, int64_t clock) {
    const struct heap_node *first = heap_first(timers);
    int64_t left = first ? time_until_past(first->key, clock) : INT64_MAX;
    return left < idle ? left : idle;
}

int64_t engine_idle_time(const struct engine *engine) {
    if (engine->ready.count > 0 || engine->is_evicting)
        return 0;
    int64_t idle = time_until_past(maintenance_next_time(engine), engine->now);
    idle = shorten(idle, &engine->timers, engine->steady);
    if (engine->lease_stops == 0)
        idle = shorten(idle, &engine->leases, engine->lease_clock);
    return idle == INT64_MAX ? -1 : idle;
}

void engine_reset_stats(struct engine *engine) {
    engine->stats = (struct engine_stats){0};
    for (int i = 0; i < engine->database_count; i++) {
        CHAIN_EACH (space, &engine->databases[i]->spaces, struct space, in_database)
            space->counts = (struct space_counts){0};
    }
}

struct database_summary engine_database_summary(const struct engine *engine, int database) {
    const struct database *keys = engine->databases[database];
    return (struct database_summary){keys->objects.count - keys->hollow, keys->expiring,
                                     keys->expiring_hashes};
}

struct engine_summary engine_summary(const struct engine *engine) {
    struct engine_summary summary = {
        .open_txns = engine->txns_by_id.count,
        .prepared_txns = engine->prepared_count,
        .locks = engine->locks.count,
        .shadows = engine->entry_drafts,
        .waiters = engine->suspended_count,
    };
    for (int i = 0; i < engine->database_count; i++)
        summary.shadows += engine->databases[i]->drafts.count;
    return summary;
}
