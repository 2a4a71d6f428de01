#include "txn/entries/space_access.h"

#include "space/groups.h"
#include "txn/entries/overlay.h"
#include "txn/isolation/expiry.h"
#include "txn/isolation/key_edits.h"
#include "txn/isolation/key_view.h"
#include "txn/state/committed.h"
#include "txn/state/waiters.h"

/* A batch sees one moment, though a draft that it has made may have inherited an overdue delay. */
static bool may_sweep(const struct statement *statement, const struct space *space) {
    return !run_is_repetition(statement->style) &&
           !(run_is_batch(statement->style) && space->drafts.count > 0 &&
             statement->txn->undo_count > statement->start.undo_count);
}

static struct key_place begin(struct space_access *access, struct statement *statement,
                              int database, struct bytes key) {
    *access = (struct space_access){
        .statement = statement,
        .database = database,
        .key = key,
        .view = {statement->txn, .key_lock = locking_key(statement, database, key)},
        .settings = space_settings(NULL, NULL),
        .level = statement_level(statement),
        .reveals_before = statement->txn->reveals,
    };
    struct key_place place = key_view_locate(statement, database, key);
    access->view.name = shown_versions_name(database, place.hash);
    struct space *space = space_of(place.object);
    if (space && may_sweep(statement, space) && expiry_sweep(statement->engine, space))
        place = key_view_locate(statement, database, key);
    return place;
}

/* False if the key holds another type. */
static bool look(struct space_access *access, const struct key_place *place) {
    bool is_there = place->object && !key_view_has_lost(access->statement, place);
    struct space *space = is_there ? space_of(place->object) : NULL;
    access->view.space = space;
    access->has_deadline = space && place->object->has_deadline;
    access->settings = space_settings(space, access->statement->txn);
    return space || !is_there;
}

static bool fail_wrong_type(struct space_access *access) {
    struct statement *statement = access->statement;
    /* The type is a fact that a serializable transaction has now read. */
    if (access->takes_locks && access->level == LEVEL_SERIALIZABLE)
        locking_take_key(statement, access->database, access->key, &access->view.key_lock,
                         (struct claim){MODE_PRESENCE, access->claim.style});
    return statement->state == STATEMENT_RUNNING && statement_fail(statement, WRONG_TYPE_ERROR);
}

static bool lock_key(struct space_access *access, struct key_place *place) {
    struct statement *statement = access->statement;
    struct claim claim = access->claim;
    if (claim.style != REQUEST_BYSTANDER &&
        !key_view_clear_expired(statement, place, access->view.key_lock))
        return false;
    bool fits = look(access, place);
    access->has_whole_space = access->settings->locks_whole_space;
    if (access->has_whole_space)
        return locking_take_key(statement, access->database, access->key, &access->view.key_lock,
                                claim);
    claim.mode = fits ? mode_intent(claim.mode) : MODE_INTENT_SHARED;
    return locking_pass(statement, access->view.key_lock, claim) &&
           (fits || fail_wrong_type(access));
}

/* A transaction sees its own changes to the end, over whatever has become of the space. */
static bool follow_overlay(struct space_access *access) {
    static const struct space_settings optimistic = {.locking = LOCKING_OPTIMISTIC};
    struct txn *txn = access->statement->txn;
    struct overlay *overlay =
        overlay_find_adrift(txn, access->database, access->key, access->view.space);
    if (!overlay)
        return false;
    if (!access->view.space && !overlay->stand_in)
        overlay->stand_in = space_new(&txn->engine->listener);
    if (!access->view.space)
        access->view.space = overlay->stand_in;
    access->overlay = overlay;
    access->settings = &optimistic;
    return true;
}

static bool is_private(struct space_access *access) {
    struct statement *statement = access->statement;
    if (access->settings->locking == LOCKING_PESSIMISTIC || !txn_is_explicit(statement->txn) ||
        statement->txn->is_implicit ||
        (locking_in_use(statement, access->view.key_lock) & MODE_BIT(MODE_EXCLUSIVE)))
        return false;
    /* A dirty read may find it under a name that it never gets. No commit could check that. */
    if (committed_space(statement->engine, access->database, access->key) != access->view.space)
        return false;
    struct overlay *overlay = overlay_find(statement->txn, access->view.space);
    if (overlay && overlay->is_applied)
        return false;
    access->overlay = overlay;
    return true;
}

static void choose_claim(struct space_access *access, enum space_use use) {
    const struct statement *statement = access->statement;
    const struct space_settings *settings = access->settings;
    bool is_alone = !txn_is_explicit(statement->txn);
    if (use == USE_CHANGE) {
        access->claim = (struct claim){MODE_EXCLUSIVE, REQUEST_PLAIN};
        access->takes_locks = true;
        return;
    }
    bool is_lenient = use == USE_SURVEY || settings->locks_whole_space;
    if (statement->batch.never_waits ||
        (is_alone && is_lenient && statement->policy.level == LEVEL_UNNAMED) ||
        settings->locking != LOCKING_PESSIMISTIC)
        access->level = LEVEL_READ_COMMITTED;
    access->claim = (struct claim){locking_mode_of(statement->policy.lock),
                                   is_alone ? REQUEST_BYSTANDER : REQUEST_PLAIN};
    access->takes_locks =
        access->claim.mode != MODE_SHARED || access->level >= LEVEL_REPEATABLE_READ;
}

bool space_access_open(struct space_access *access, struct statement *statement, int database,
                       struct bytes key, enum space_use use) {
    struct key_place place = begin(access, statement, database, key);
    bool fits = look(access, &place);
    bool has_replaced_key = place.draft && place.draft->owner == statement->txn;
    bool is_adrift = statement->txn->overlays.first && !has_replaced_key && follow_overlay(access);
    if (access->settings->locking != LOCKING_PESSIMISTIC && access->level == LEVEL_SERIALIZABLE) {
        /* The settings, and the type, may be about to change. */
        if (!locking_is_free(statement, access->view.key_lock,
                             (struct claim){MODE_INTENT_SHARED, REQUEST_BYSTANDER}))
            return locking_outwait(statement, access->view.key_lock, MODE_INTENT_SHARED);
        return statement_fail(statement,
                              "ERR space '%.*s' is not PESSIMISTIC, so it cannot be used at "
                              "SERIALIZABLE; name a weaker level",
                              BYTES_SHOWN(key));
    }
    choose_claim(access, use);
    if (use == USE_CHANGE && !locking_check_frozen(statement, access->view.key_lock))
        return false;
    if (is_adrift || is_private(access)) {
        access->is_private = true;
        access->checks_reads = access->claim.mode != MODE_SHARED;
        access->takes_locks = false;
        return true;
    }
    if (access->takes_locks)
        return lock_key(access, &place);
    access->view.is_dirty = access->level == LEVEL_DIRTY_READ;
    return fits || fail_wrong_type(access);
}

bool space_access_open_with(struct space_access *access, struct statement *statement, int database,
                            struct bytes key, struct claim claim) {
    struct key_place place = begin(access, statement, database, key);
    access->takes_locks = true;
    access->claim = claim;
    return lock_key(access, &place);
}

bool space_access_open_locked(struct space_access *access, struct statement *statement,
                              int database, struct bytes key) {
    struct key_place place = begin(access, statement, database, key);
    return look(access, &place);
}

struct space *space_access_make(struct space_access *access) {
    if (access->view.space)
        return access->view.space;
    struct statement *statement = access->statement;
    struct space *space = space_new(&statement->engine->listener);
    struct object *object = object_for_body(access->key, &space->body);
    space_release(space);
    struct key_place place = key_view_locate(statement, access->database, access->key);
    if (place.draft || place.object) {
        struct edit edit;
        keys_edit(statement, access->database, access->key, &edit);
        edit.editor->prepare(&edit, false);
        edit.editor->replace(&edit, object);
    } else {
        committed_replace_key(statement->engine, place.database, NULL, object, place.hash);
    }
    return access->view.space = space;
}

void space_access_drop_deadline(struct space_access *access) {
    struct statement *statement = access->statement;
    const struct key_draft *draft =
        table_get(&statement->engine->databases[access->database]->drafts, access->key);
    if (!access->has_deadline || (draft && draft->owner != statement->txn))
        return;
    struct edit edit;
    keys_edit(statement, access->database, access->key, &edit);
    struct object *successor = object_clone(edit.object, access->key, NO_DEADLINE);
    struct buffer *redo = edit.editor->prepare(&edit, false);
    if (redo)
        buffer_append_byte(redo, RECORD_REFILL);
    edit.editor->replace(&edit, successor);
    access->has_deadline = false;
}

struct record *space_access_record(const struct space_access *access) {
    struct record *record = statement_record(access->statement);
    if (record)
        record_aim(record, access->database, access->key);
    return record;
}

/* A group with a limit passes over what is locked, so it may offer another entry now. */
static void note_new_lock(struct space_access *access, struct bytes id) {
    struct entry *entry = table_get(&access->view.space->entries, id);
    if (!entry)
        return;
    groups_note_lock(access->view.space, entry);
    waiters_offer_entry(access->statement->engine, access->view.space, NULL);
}

bool space_access_lock(struct space_access *access, struct bytes id) {
    struct statement *statement = access->statement;
    struct lock **key_lock = &access->view.key_lock;
    if (access->has_whole_space || (statement->is_probing && !*key_lock))
        return true;
    bool is_news = access->view.space && access->view.space->group_limits &&
                   locking_holds(statement, access->claim.style) &&
                   !locking_held(statement, lock_find_entry(*key_lock, id));
    if (!locking_take_entry(statement, access->database, access->key, key_lock, id, access->claim))
        return false;
    if (is_news)
        note_new_lock(access, id);
    return true;
}
