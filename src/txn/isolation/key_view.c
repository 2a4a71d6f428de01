#include "txn/isolation/key_view.h"

#include "base/hash.h"
#include "store/hash.h"
#include "txn/isolation/expiry.h"
#include "txn/isolation/field_expiry.h"
#include "txn/isolation/space_view.h"
#include "txn/state/committed.h"
#include "txn/state/reveals.h"

struct key_place key_view_locate(const struct statement *statement, int database,
                                 struct bytes key) {
    struct key_place place = {statement->engine->databases[database], key, hash_bytes(key)};
    reveals_add_key(statement->txn, footprint_name(database, place.hash));
    struct key_draft *draft = database_find_draft(place.database, key, place.hash);
    if (draft && (draft->owner == statement->txn || statement_reads_dirty(statement)))
        place.draft = draft;
    place.object = place.draft ? draft->object : database_find(place.database, key, place.hash);
    return place;
}

static struct lock *lock_of(const struct statement *statement, const struct key_place *place) {
    return locking_key(statement, place->database->number, place->key);
}

int64_t key_view_horizon(const struct statement *statement, const struct key_place *place) {
    int64_t now = engine_expiry_clock(statement->engine);
    if (!hash_has_lapsed_fields(place->object, now) || statement->style == RUN_REPLAY)
        return 0;
    if (place->draft)
        return place->draft->horizon;
    const struct hold *hold = lock_hold_of(lock_of(statement, place), &statement->txn->owner);
    return hold && hold_since(hold) < now ? hold_since(hold) : now;
}

static bool has_lost_all_fields(const struct statement *statement, const struct key_place *place) {
    return hash_has_lapsed_fields(place->object, engine_expiry_clock(statement->engine)) &&
           hash_count((struct hash_view){place->object, key_view_horizon(statement, place)}) == 0;
}

static bool has_expired(const struct statement *statement, const struct key_place *place) {
    const struct object *object = place->object;
    return object && object->has_deadline &&
           engine_expiry_clock(statement->engine) > object_deadline(object) && !place->draft &&
           statement->style != RUN_REPLAY && !locking_held(statement, lock_of(statement, place));
}

bool key_view_has_lost(const struct statement *statement, const struct key_place *place) {
    return has_expired(statement, place) || has_lost_all_fields(statement, place);
}

bool key_view_shows(const struct statement *statement, const struct key_place *place) {
    if (!place->object)
        return false;
    bool may_expire = place->object->has_deadline || place->object->type == TYPE_HASH;
    if (may_expire && key_view_has_lost(statement, place))
        return false;
    if (place->object->type != TYPE_SPACE || statement->style == RUN_REPLAY)
        return true;
    return view_has_substance(&(struct space_view){statement->txn, space_of(place->object),
                                                   lock_of(statement, place),
                                                   statement_reads_dirty(statement)});
}

/* A final run can come to a key that the run before it did not. In a transaction it then locks the
 * key, which would bring it back. */
static bool may_reap_key(const struct statement *statement) {
    if (statement->style == RUN_FINAL && txn_is_explicit(statement->txn))
        return engine_owns_data(statement->engine);
    return statement_may_reap(statement);
}

void key_view_reap(struct statement *statement, struct key_place *place) {
    struct engine *engine = statement->engine;
    if (!key_view_has_lost(statement, place) || !may_reap_key(statement))
        return;
    const struct lock *lock = lock_of(statement, place);
    if (lock && lock->holds.first)
        return;
    if (has_expired(statement, place))
        committed_remove_key(engine, place->database, place->object, KEY_EXPIRED);
    else
        field_expiry_remove(engine, place->database, place->object);
    engine_append(engine, &engine->own_record);
    place->object = NULL;
}

/* Maintenance never finds a busy hash unlocked, so those who lock it have to help. A statement that
 * only probes may come here twice, and must not pull away what it has read. */
static bool clear_lapsed_fields(struct statement *statement, struct key_place *place,
                                struct lock *lock) {
    struct engine *engine = statement->engine;
    if (place->draft || !hash_has_lapsed_fields(place->object, engine->now) ||
        !statement_may_reap(statement) || statement->is_probing || locking_held(statement, lock))
        return true;
    if (field_expiry_is_held_up(engine, place->object, lock))
        return locking_outwait(statement, lock, MODE_EXCLUSIVE);
    if ((!lock || !lock->holds.first) && expiry_may_remove(engine)) {
        field_expiry_remove(engine, place->database, place->object);
        engine_append(engine, &engine->own_record);
        place->object = database_find(place->database, place->key, place->hash);
    }
    return true;
}

bool key_view_clear_expired(struct statement *statement, struct key_place *place,
                            struct lock *lock) {
    if (!key_view_has_lost(statement, place))
        return clear_lapsed_fields(statement, place, lock);
    if (locking_held(statement, lock))
        return true;
    if (lock && lock->holds.first)
        return locking_outwait(statement, lock, MODE_EXCLUSIVE);
    key_view_reap(statement, place);
    return true;
}
