#include "txn/entries/overlay.h"

#include "base/hash.h"
#include "txn/entries/entries.h"
#include "txn/entries/selection.h"
#include "txn/isolation/predicate_locks.h"
#include "txn/state/absences.h"
#include "txn/state/committed.h"

static void set_state(struct txn *txn, struct read_set_entry *seen, struct read_set_state state) {
    undo_push_change(txn, (struct undo){UNDO_READ_SET_ENTRY, .seen = seen},
                     (struct undo_prior){.seen_state = seen->state});
    read_set_change(seen, state);
    txn->extra_bytes += sizeof(struct undo) + sizeof(struct undo_prior) +
                        (state.newest ? memory_size(state.newest) : 0);
}

bool overlay_see(struct space_access *access, struct bytes id, const struct entry *entry) {
    struct txn *txn = access->statement->txn;
    if (!access->overlay)
        access->overlay = overlay_open(txn, access->view.space, access->database, access->key);
    struct overlay *overlay = access->overlay;
    struct read_set_entry *seen = read_set_find(overlay, id);
    if (!seen) {
        if (!locking_check_room(access->statement, 1))
            return false;
        seen = memory_alloc(sizeof *seen + id.size);
        *seen = (struct read_set_entry){.overlay = overlay,
                                        .statement = txn->owner.statement,
                                        .version = entry ? entry->version : 0,
                                        .id_size = id.size};
        bytes_put(seen->id, id);
        table_insert(&overlay->read_set, seen, hash_bytes(id));
        chain_append(&overlay->in_order, &seen->link);
        txn->read_set_size++;
        txn->read_set_bytes += id.size;
        if (!entry)
            absences_add(overlay->space, seen);
    }
    if (access->checks_reads && !access->statement->writes && !seen->state.is_checked)
        set_state(txn, seen, (struct read_set_state){.is_checked = true});
    return true;
}

void overlay_change(struct space_access *access, struct bytes id, struct entry *entry) {
    struct read_set_entry *seen = read_set_find(access->overlay, id);
    if (entry && !seen->was_written) {
        seen->was_written = true;
        chain_append(&access->overlay->written, &seen->in_written);
    }
    set_state(access->statement->txn, seen,
              (struct read_set_state){entry ? entry_retain(entry) : NULL, true, true,
                                      seen->state.was_taken || !entry});
}

bool overlay_has_changed(const struct space_access *access, struct bytes id) {
    const struct txn *txn = access->statement->txn;
    const struct overlay *overlay =
        overlay_find_adrift(txn, access->database, access->key, access->view.space);
    const struct read_set_entry *seen =
        read_set_find(overlay ? overlay : overlay_find(txn, access->view.space), id);
    return seen && seen->state.is_changed;
}

static bool check_space(struct statement *statement, const struct overlay *overlay) {
    const struct space *space = committed_space(statement->engine, overlay->database, overlay->key);
    return (space == overlay->space && space->generation == overlay->generation) ||
           statement_fail(statement,
                          "CONFLICT space '%.*s' was deleted, renamed or redefined since the "
                          "transaction first saw it; read again and retry",
                          BYTES_SHOWN(overlay->key));
}

static bool check_version(struct space_access *access, const struct read_set_entry *seen,
                          const struct entry *entry) {
    return access->settings->locking != LOCKING_OPTIMISTIC ||
           (entry ? entry->version : 0) == seen->version ||
           statement_fail(access->statement,
                          "CONFLICT entry '%.*s' of '%.*s' was changed since the transaction "
                          "first saw it; read again and retry",
                          BYTES_SHOWN(read_set_id(seen)), BYTES_SHOWN(access->key));
}

bool overlay_allows_change(struct space_access *access, struct bytes id,
                           const struct entry *entry) {
    const struct space *space = access->view.space;
    const struct read_set_entry *seen =
        read_set_find(overlay_find(access->statement->txn, space), id);
    return !seen || space_find_draft(space, id) || check_version(access, seen, entry);
}

static bool check_entry(struct space_access *access, const struct read_set_entry *seen) {
    struct bytes id = read_set_id(seen);
    struct entry *entry = NULL;
    if (!selection_find(access, id, hash_bytes(id), &entry) || !check_version(access, seen, entry))
        return false;
    if (seen->state.newest &&
        !entries_pass_refill(access, (struct entry_change){entry, seen->state.newest}))
        return false;
    return !seen->state.is_changed ||
           predicate_locks_pass_change(access->statement, access->view.key_lock, entry,
                                       seen->state.newest);
}

/* What another has committed meanwhile decides its place, and the least of its version. */
static void apply_change(struct space_access *access, const struct read_set_entry *seen) {
    uint64_t hash = hash_bytes(read_set_id(seen));
    struct entry *current = view_find(&access->view, read_set_id(seen), hash);
    struct entry *newest = seen->state.newest;
    bool is_as_seen = (current ? current->version : 0) == seen->version;
    if (current && seen->state.was_taken) {
        entries_change(access, (struct entry_change){current, NULL}, hash);
        current = NULL;
    }
    if (!newest)
        return;
    struct entry_header header = entry_header(newest);
    if (current)
        header.order = current->order;
    if (!is_as_seen)
        header.version = engine_take_stamps(access->statement->engine, 1);
    struct entry *successor = entry_with_header(newest, &header);
    entries_change(access, (struct entry_change){current, successor}, hash);
    entry_release(successor);
}

static bool lock_and_check(struct space_access *access, struct statement *statement,
                           const struct overlay *overlay) {
    struct claim claim = {MODE_EXCLUSIVE, REQUEST_PLAIN};
    if (!check_space(statement, overlay) ||
        !space_access_open_with(access, statement, overlay->database, overlay->key, claim) ||
        !check_space(statement, overlay))
        return false;
    if (overlay_has_changes(overlay) && !locking_check_frozen(statement, access->view.key_lock))
        return false;
    CHAIN_EACH (seen, &overlay->in_order, struct read_set_entry, link) {
        if (seen->state.is_checked && !check_entry(access, seen))
            return false;
    }
    return true;
}

static bool apply(struct statement *statement, struct overlay *overlay) {
    struct txn *txn = statement->txn;
    if (overlay->is_applied || !overlay_has_checks(overlay))
        return true;
    /* The command may be a dirty read, but this is none. */
    bool writes = statement->writes;
    statement->writes = true;
    struct space_access access;
    bool is_sound = lock_and_check(&access, statement, overlay);
    statement->writes = writes;
    if (!is_sound)
        return false;
    undo_open_scope(txn);
    undo_push(txn, (struct undo){UNDO_OVERLAY_APPLIED, .overlay = overlay});
    overlay->is_applied = true;
    CHAIN_EACH (seen, &overlay->in_order, struct read_set_entry, link) {
        if (seen->state.is_changed)
            apply_change(&access, seen);
    }
    return true;
}

bool overlay_apply_to(struct statement *statement, const struct space *space) {
    struct overlay *overlay = overlay_find(statement->txn, space);
    return !overlay || apply(statement, overlay);
}

bool overlay_apply_all(struct statement *statement) {
    CHAIN_EACH (overlay, &statement->txn->overlays, struct overlay, link) {
        if (!apply(statement, overlay))
            return false;
    }
    return true;
}
