#include "txn/keys/named_locks.h"

#include "base/hash.h"
#include "txn/entries/overlay.h"
#include "txn/entries/selection.h"
#include "txn/isolation/key_view.h"

static bool lock_whole_key(struct statement *statement, int database, struct bytes key,
                           enum lock_mode mode) {
    struct lock *lock = locking_key(statement, database, key);
    if (mode == MODE_SHARED && (locking_held(statement, lock) & MODE_BIT(MODE_INTENT_EXCLUSIVE)))
        return statement_fail(statement,
                              "ERR this transaction has an entry of '%.*s' locked exclusively, so "
                              "the space cannot be locked SHARED; lock it EXCLUSIVE",
                              BYTES_SHOWN(key));
    struct key_place place = key_view_locate(statement, database, key);
    struct claim claim = {mode == MODE_SHARED ? MODE_FROZEN : mode, REQUEST_PLAIN};
    return key_view_clear_expired(statement, &place, lock) &&
           locking_take_key(statement, database, key, &lock, claim) &&
           (mode != MODE_EXCLUSIVE || overlay_apply_to(statement, space_of(place.object)));
}

bool named_lock(struct statement *statement, int database, struct bytes key, const struct bytes *id,
                enum lock_mode mode) {
    /* Whatever the level, it is the committed data that is locked. */
    statement->writes = true;
    if (!id)
        return lock_whole_key(statement, database, key, mode);
    struct space_access access;
    struct entry *entry = NULL;
    return space_access_open_with(&access, statement, database, key, (struct claim){mode}) &&
           selection_find(&access, *id, hash_bytes(*id), &entry) &&
           space_access_lock(&access, *id) &&
           (!access.has_whole_space || mode != MODE_EXCLUSIVE ||
            overlay_apply_to(statement, access.view.space));
}

static bool has_changed_space(const struct txn *txn, const struct space *space) {
    for (size_t i = 0; space && i < txn->undo_count; i++) {
        const struct undo *undo = &txn->undo[i];
        if (undo->kind == UNDO_ENTRY_OPENED && undo->entry_draft->space == space)
            return true;
    }
    return space && space->definer == txn;
}

/* In any space. */
static bool has_changed_id(const struct txn *txn, struct bytes id) {
    for (size_t i = 0; i < txn->undo_count; i++) {
        const struct undo *undo = &txn->undo[i];
        if (undo->kind == UNDO_ENTRY_OPENED &&
            bytes_equal(entry_id(undo->entry_draft->state.newest), id))
            return true;
    }
    return false;
}

/* A key that was renamed or deleted has taken its entries' changes along. */
static bool has_changed(const struct statement *statement, const struct key_place *place,
                        const struct bytes *id) {
    const struct space *space = space_of(place->object);
    const struct overlay *overlay = overlay_find(statement->txn, space);
    if (!id)
        return place->draft || (overlay && overlay_has_changes(overlay)) ||
               has_changed_space(statement->txn, space);
    const struct read_set_entry *seen = read_set_find(overlay, *id);
    if (seen && seen->state.is_changed)
        return true;
    const struct space *committed =
        space_of(database_find(place->database, place->key, place->hash));
    /* The change may lie in a space that had the name only for a while. */
    if (place->draft && place->draft->is_replaced && has_changed_id(statement->txn, *id))
        return true;
    const struct entry_draft *now = space ? space_find_draft(space, *id) : NULL;
    const struct entry_draft *earlier = committed ? space_find_draft(committed, *id) : NULL;
    return (now && now->owner == statement->txn) || (earlier && earlier->owner == statement->txn);
}

bool named_unlock(struct statement *statement, int database, struct bytes key,
                  const struct bytes *id, bool only_checks, bool *was_held) {
    statement->writes = true;
    struct key_place place = key_view_locate(statement, database, key);
    const struct space *space = space_of(place.object);
    if (space && space_settings(space, statement->txn)->locks_whole_space)
        id = NULL;
    struct lock *lock = locking_key(statement, database, key);
    struct hold *hold =
        lock_hold_of(id ? lock_find_entry(lock, *id) : lock, &statement->txn->owner);
    mode_set modes = hold_modes_in_use(hold) & (MODES_WHOLE | MODE_BIT(MODE_PRESENCE));
    *was_held = modes != 0;
    if (has_changed(statement, &place, id))
        return statement_fail(statement,
                              "ERR this transaction has changed what it would unlock in '%.*s'; "
                              "commit or roll back",
                              BYTES_SHOWN(key));
    if (modes && !only_checks && statement_begin_irreversible_step(statement)) {
        lock_release(hold, modes);
        statement->batch.has_released = true;
    }
    return true;
}
