/* Locking and finding whole keys. */
#include "txn/keys/keys.h"

#include "store/redo.h"
#include "store/usage.h"
#include "txn/entries/overlay.h"
#include "txn/isolation/key_view.h"
#include "txn/isolation/predicate_locks.h"
#include "txn/isolation/seals.h"
#include "txn/keys/space_setup.h"

bool keys_is_space(const struct statement *statement, int database, struct bytes key) {
    const struct object *object = key_view_locate(statement, database, key).object;
    const struct lock *lock = locking_key(statement, database, key);
    if (object || !lock)
        return space_of(object) != NULL;
    return lock->held & ~MODES_ASKED;
}

/* Outside a transaction, a script that may write reads as a writer does; but not a space. */
static bool reads_for_script(const struct statement *statement, int database, struct bytes key) {
    return statement->batch.is_in_script && !statement->batch.never_waits &&
           !txn_is_explicit(statement->txn) && !keys_is_space(statement, database, key);
}

/* False if it takes no lock and waits for none. */
static bool find_claim(const struct statement *statement, enum key_access access,
                       struct claim *claim) {
    *claim = (struct claim){MODE_EXCLUSIVE, REQUEST_PLAIN};
    if (access == KEY_WRITE)
        return true;
    claim->mode = locking_mode_of(statement->policy.lock);
    if (txn_is_explicit(statement->txn) &&
        (claim->mode != MODE_SHARED || statement_level(statement) >= LEVEL_REPEATABLE_READ))
        return true;
    /* What is written must not rest on a version that is about to be replaced. */
    claim->style = REQUEST_BYSTANDER;
    return statement->writes;
}

struct taker_search {
    struct space_view view;
    const struct entry_draft *found;
};

static bool is_others_take(const struct taker_search *search, const struct entry_draft *draft) {
    return draft && draft->owner != search->view.txn && draft->state.took_committed;
}

static bool is_being_taken(void *context, struct entry *entry) {
    const struct taker_search *search = context;
    return is_others_take(search, view_draft(search->view.space, entry));
}

static void find_taker(void *context, void *draft) {
    struct taker_search *search = context;
    if (is_others_take(search, draft))
        search->found = draft;
}

/* The empty template stops new takes, but those under way could still empty the space, or have
 * refilled it as a new key. */
static bool outwait_takers(struct statement *statement, const struct key_place *place,
                           struct lock *key_lock) {
    struct space *space = space_of(place->object);
    struct taker_search search = {{statement->txn, space, key_lock}};
    bool is_refilled =
        !place->draft && database_find_draft(place->database, place->key, place->hash);
    bool lasts =
        space->settings || space->is_kept || !view_each(&search.view, is_being_taken, &search);
    if (lasts && !is_refilled)
        return true;
    table_each(&space->drafts, find_taker, &search);
    return !search.found ||
           locking_outwait(statement, lock_find_entry(key_lock, entry_id(search.found->committed)),
                           MODE_SHARED);
}

static bool lock_presence(struct statement *statement, const struct key_place *place,
                          struct lock **lock) {
    int database = place->database->number;
    struct space *space = space_of(place->object);
    if (!locking_take_key(statement, database, place->key, lock, (struct claim){MODE_PRESENCE}))
        return false;
    return statement_level(statement) != LEVEL_SERIALIZABLE ||
           (predicate_locks_take(statement, database, place->key, lock, space,
                                 &(struct template){0}) &&
            outwait_takers(statement, place, *lock));
}

bool keys_lock(struct statement *statement, int database, struct bytes key,
               enum key_access access) {
    struct claim claim;
    if (!find_claim(statement, access, &claim) && !reads_for_script(statement, database, key))
        return !seals_exist(statement->engine) ||
               seals_await_key(statement, locking_key(statement, database, key), NULL, NULL);
    struct lock *lock = locking_key(statement, database, key);
    if (!lock && statement->is_probing)
        return true;
    if (claim.style == REQUEST_BYSTANDER && !txn_is_explicit(statement->txn))
        return locking_pass(statement, lock, claim);
    struct key_place place = key_view_locate(statement, database, key);
    if (claim.style != REQUEST_BYSTANDER && !key_view_clear_expired(statement, &place, lock))
        return false;
    struct space *space = space_of(place.object);
    /* A plain read learns no more of a space than that it is one. */
    bool only_peeks = space && !statement->writes;
    if (only_peeks && key_view_shows(statement, &place))
        return lock_presence(statement, &place, &lock);
    if (only_peeks && !locking_is_free(statement, lock, claim))
        return locking_outwait(statement, lock, claim.mode);
    if (space && access == KEY_WRITE && !locking_check_frozen(statement, lock))
        return false;
    return locking_take_key(statement, database, key, &lock, claim) &&
           (!space || overlay_apply_to(statement, space));
}

const struct object *keys_find(struct statement *statement, int database, struct bytes key) {
    struct key_place place = key_view_locate(statement, database, key);
    return key_view_shows(statement, &place) ? place.object : NULL;
}

const struct object *keys_use(struct statement *statement, int database, struct bytes key) {
    struct key_place place = key_view_locate(statement, database, key);
    if (!key_view_shows(statement, &place))
        return NULL;
    if (statement->touches_keys)
        usage_touch(place.object, statement->engine->now, &statement->engine->random);
    return place.object;
}

struct hash_view keys_view_hash(struct statement *statement, int database,
                                const struct object *object) {
    if (!hash_has_lapsed_fields(object, statement->engine->now))
        return (struct hash_view){object};
    struct key_place place = key_view_locate(statement, database, object_key(object));
    return (struct hash_view){object, key_view_horizon(statement, &place)};
}

size_t keys_memory(const struct object *object) {
    const struct space *space = space_of(object);
    return object_memory(object) + (space ? space_memory(space) : 0);
}

void keys_copy(struct statement *statement, int database, struct bytes key, int target_database,
               struct bytes target) {
    size_t effects = statement_effects(statement)->size;
    const struct object *source = keys_find(statement, database, key);
    if (!source)
        return;
    int64_t deadline = object_deadline(source);
    struct space_view from = {statement->txn, space_of(source),
                              locking_key(statement, database, key)};
    if (from.space)
        space_setup_copy(statement, &from, target_database, target);
    struct edit to;
    keys_edit(statement, target_database, target, &to);
    to.horizon = keys_view_hash(statement, database, source).horizon;
    if (!from.space)
        edit_assign(&to, source, deadline);
    else if (deadline != NO_DEADLINE)
        edit_set_deadline(&to, deadline);
    statement_effects(statement)->size = effects;
}
