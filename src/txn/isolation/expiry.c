#include "txn/isolation/expiry.h"

#include "base/hash.h"
#include "lock/hold.h"
#include "space/agenda.h"
#include "space/groups.h"
#include "txn/isolation/delays.h"
#include "txn/isolation/predicate_locks.h"
#include "txn/state/committed.h"
#include "txn/state/partition.h"
#include "txn/state/waiters.h"

enum { ENTRIES_IN_SWEEP = 64, PAUSE_MS = 200 };

bool expiry_is_paused(const struct engine *engine) {
    return !engine_owns_data(engine) || engine->is_paused ||
           heap_holds(&engine->expiry_pause.node) ||
           (engine->partition && engine->partition->gate.state == GATE_SHUT);
}

static void end_pause(struct timer *timer) {
    struct engine *engine = CONTAINER_OF(timer, struct engine, expiry_pause);
    if (engine_can_log(engine, 0))
        expiry_resume_all(engine);
    else
        engine_set_timer(engine, timer, PAUSE_MS);
}

bool expiry_may_remove(struct engine *engine) {
    if (!expiry_is_paused(engine) && !engine_can_log(engine, engine->own_record.bytes.size)) {
        engine->expiry_pause.fire = end_pause;
        engine_set_timer(engine, &engine->expiry_pause, PAUSE_MS);
    }
    return !expiry_is_paused(engine);
}

void expiry_attend_to_key(struct engine *engine, struct database *database, struct object *object) {
    struct lock *lock = lock_find_key(&engine->locks, database->number, object_key(object));
    if (lock && lock->holds.first) {
        database_unschedule(database, object);
        lock->is_watched = true;
    } else if (expiry_may_remove(engine)) {
        committed_remove_key(engine, database, object, KEY_EXPIRED);
    }
}

static struct lock *obstacle_to_expiry(struct lock *key_lock, const struct entry *entry) {
    struct lock *lock = lock_find_entry(key_lock, entry_id(entry));
    return lock && lock->holds.first
               ? lock
               : predicate_locks_find_keeper(key_lock, entry, NULL, KEEPER_OTHER);
}

/* A rebuilt transaction reads no more, and a delay may well have ended before it took its lock. */
static bool is_held_by_rebuilt_txn(const struct lock *key_lock) {
    const struct hold *hold = CHAIN_ITEM(key_lock->holds.first, struct hold, in_lock);
    return hold && (hold->modes & MODE_BIT(MODE_EXCLUSIVE)) &&
           txn_of_owner(hold->owner)->state == TXN_PREPARED &&
           txn_of_owner(hold->owner)->client == 0;
}

static struct lock *find_obstacle(const struct engine *engine, const struct space *space,
                                  const struct entry *entry, bool expires) {
    struct lock *key_lock = lock_find_key(&engine->locks, space->database->number, space->key);
    if (!key_lock || (!expires && is_held_by_rebuilt_txn(key_lock)))
        return NULL;
    if (key_lock->held & MODES_WHOLE)
        return key_lock;
    return expires ? obstacle_to_expiry(key_lock, entry)
                   : delays_find_template(key_lock, space, entry);
}

static void expire_entry(struct engine *engine, struct space *space, struct entry *entry) {
    record_aim(&engine->own_record, space->database->number, space->key);
    record_entry(&engine->own_record, entry_id(entry), NULL);
    committed_announce_entry(engine, space, entry, NULL, true);
    committed_replace_entry(engine, space, entry, NULL, hash_bytes(entry_id(entry)));
}

void expiry_attend_to_entry(struct engine *engine, struct space *space, struct entry *entry) {
    bool expires = lane_is_committed(entry->lane) && entry_has_expired(entry, engine->now);
    bool ends_delay = !expires && entry_delay_end(entry) != 0;
    struct lock *obstacle = find_obstacle(engine, space, entry, expires);
    if (!ends_delay && !expiry_may_remove(engine)) {
        agenda_park(space, entry);
    } else if (obstacle) {
        obstacle->is_watched = true;
        agenda_park(space, entry);
    } else if (expires) {
        expire_entry(engine, space, entry);
    } else if (ends_delay) {
        delays_end(engine, space, entry);
    } else {
        /* The clock has been set back since it was parked. */
        agenda_unpark(space, entry);
    }
}

void expiry_finish(struct engine *engine) {
    engine_append(engine, &engine->own_record);
    committed_settle_spaces(engine);
}

/* A batch on its own has drafts without locks, and those must not be disturbed either. */
static bool is_drafted_unlocked(const struct engine *engine, const struct space *space,
                                const struct entry *entry) {
    bool has_draft = space->definer || table_get(&space->database->drafts, space->key) ||
                     space_find_draft(space, entry_id(entry));
    return has_draft && !find_obstacle(engine, space, entry, true);
}

bool expiry_sweep(struct engine *engine, struct space *space) {
    if (!heap_holds(&space->on_agenda) || space->on_agenda.key >= engine->now)
        return false;
    for (int i = 0; i < ENTRIES_IN_SWEEP; i++) {
        struct entry *entry = agenda_due_entry(space, engine->now);
        if (!entry || entry_meta(entry).is_doomed || is_drafted_unlocked(engine, space, entry))
            break;
        expiry_attend_to_entry(engine, space, entry);
    }
    expiry_finish(engine);
    return true;
}

void expiry_offer_entry(struct engine *engine, const struct space *space, struct entry *entry) {
    bool is_lost = space->database && entry_has_expired(entry, engine->now) &&
                   !predicate_locks_find_keeper(
                       lock_find_key(&engine->locks, space->database->number, space->key), entry,
                       NULL, KEEPER_OTHER);
    waiters_offer_entry(engine, space, is_lost ? NULL : entry);
}

void expiry_resume(struct engine *engine, const struct lock *lock) {
    struct database *database = engine->databases[lock->database];
    struct object *object = table_get(&database->objects, lock_name(lock->key));
    struct space *space = space_of(object);
    if (object && lock->kind == LOCK_ON_KEY)
        database_schedule(database, object);
    if (!space)
        return;
    if (lock->kind != LOCK_ON_ENTRY) {
        agenda_retry(space);
        return;
    }
    struct entry *entry = table_get(&space->entries, lock_name(lock));
    if (entry) {
        agenda_unpark(space, entry);
        groups_note_lock(space, entry);
        expiry_offer_entry(engine, space, entry);
    }
}

void expiry_resume_all(struct engine *engine) {
    engine_cancel_timer(engine, &engine->expiry_pause);
    for (int i = 0; i < engine->database_count; i++) {
        CHAIN_EACH (space, &engine->databases[i]->spaces, struct space, in_database) {
            space->stuck.retry_at = 0;
            agenda_retry(space);
        }
    }
}
