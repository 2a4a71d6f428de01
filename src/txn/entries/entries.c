#include "txn/entries/entries.h"

#include "base/hash.h"
#include "space/groups.h"
#include "txn/entries/obstacles.h"
#include "txn/entries/overlay.h"
#include "txn/entries/parts.h"
#include "txn/isolation/predicate_locks.h"
#include "txn/state/committed.h"
#include "txn/state/handouts.h"
#include "txn/state/waiters.h"

#include <assert.h>

static bool is_refill(const struct space_access *access, struct entry_change change) {
    return access->has_deadline && !change.before && access->statement->style != RUN_REPLAY &&
           !view_has_substance(&access->view);
}

struct draft_search {
    const void *owner;
    const struct entry_draft *found;
};

static void find_draft(void *context, void *item) {
    struct draft_search *search = context;
    const struct entry_draft *draft = item;
    if (draft->owner == search->owner)
        search->found = draft;
}

bool entries_pass_refill(struct space_access *access, struct entry_change change) {
    if (!is_refill(access, change))
        return true;
    const struct key_draft *rival =
        table_get(&access->statement->engine->databases[access->database]->drafts, access->key);
    if (!rival || rival->owner == access->statement->txn)
        return true;
    struct draft_search search = {rival->owner};
    table_each(&access->view.space->drafts, find_draft, &search);
    assert(search.found);
    struct obstacle obstacle = obstacle_at_draft(access, entry_id(search.found->state.newest));
    return locking_outwait(access->statement, obstacle.lock, obstacle.mode);
}

bool entries_may_change(struct space_access *access, struct entry_change change) {
    struct statement *statement = access->statement;
    if (access->is_private)
        return true;
    if (statement->txn->overlays.first &&
        !overlay_allows_change(access, entry_id(change.after ? change.after : change.before),
                               change.before))
        return false;
    return entries_pass_refill(access, change) &&
           predicate_locks_pass_change(statement, access->view.key_lock, change.before,
                                       change.after);
}

static void change_in_place(struct space_access *access, struct entry_change change,
                            struct bytes id, uint64_t hash) {
    assert(!space_find_draft(access->view.space, id));
    struct engine *engine = access->statement->engine;
    struct space *space = access->view.space;
    struct entry *committed = change.before ? change.before : space_find(space, id, hash);
    committed_announce_entry(engine, space, committed, change.after, committed != change.before);
    committed_replace_entry(engine, space, committed, change.after, hash);
}

static struct entry_draft *open_draft(struct space_access *access, struct entry_change change,
                                      struct bytes id, uint64_t hash) {
    struct txn *txn = access->statement->txn;
    struct space *space = space_retain(access->view.space);
    struct entry *committed = change.before ? change.before : space_find(space, id, hash);
    struct entry_draft *draft =
        space_open_draft(space, committed, change.after ? change.after : committed, hash, txn);
    draft->replaces_expired = committed != change.before;
    undo_push(txn, (struct undo){UNDO_ENTRY_OPENED, .entry_draft = draft});
    txn->entry_drafts++;
    txn->engine->entry_drafts++;
    return draft;
}

/* An update that is taken counts against its group's limit once: by its shadow, if that is there.
 */
static bool holds_up_group(const struct entry_draft *draft, const struct entry *uncommitted) {
    const struct entry *shadow = draft->replaces_expired ? NULL : draft->committed;
    return groups_include(draft->space, uncommitted) &&
           !(shadow && shadow->order == uncommitted->order &&
             groups_are_same(draft->space, shadow, uncommitted));
}

/* `scope` says when the newest version was made: one of this scope is needed by no savepoint. */
static void change_draft(struct space_access *access, struct entry_change change, struct bytes id,
                         uint64_t hash) {
    struct txn *txn = access->statement->txn;
    struct entry_draft *draft = space_find_draft(access->view.space, id);
    assert(!draft || draft->owner == txn);
    struct entry *superseded = NULL;
    struct entry *uncommitted =
        draft && draft->state.newest != draft->committed ? draft->state.newest : NULL;
    if (!draft) {
        draft = open_draft(access, change, id, hash);
    } else if (draft->scope < txn->scope) {
        bool owns_version = change.after && uncommitted;
        undo_push_change(txn, (struct undo){UNDO_ENTRY_CHANGED, .entry_draft = draft},
                         (struct undo_prior){draft->scope, owns_version, .state = draft->state});
    } else if (change.after) {
        superseded = uncommitted;
    }
    if (!change.after && uncommitted && holds_up_group(draft, uncommitted)) {
        undo_push_change(txn, (struct undo){UNDO_VERSION_TAKEN, .entry_draft = draft},
                         (struct undo_prior){.state = draft->state});
        space_set_version_taken(draft->space, uncommitted, true);
    }
    struct draft_state state = draft->state;
    state.is_taken = !change.after;
    state.took_committed |= state.is_taken && draft->committed && !draft->replaces_expired;
    if (change.after) {
        state.newest = change.after;
        draft->scope = txn->scope;
    }
    space_set_draft(draft, state);
    if (change.after)
        space_add_version(draft->space, change.after);
    if (superseded)
        space_drop_version(draft->space, superseded);
    waiters_note_draft(txn->engine, draft);
}

void entries_change(struct space_access *access, struct entry_change change, uint64_t hash) {
    assert(change.before || change.after);
    assert(access->statement->state == STATEMENT_RUNNING);
    struct statement *statement = access->statement;
    struct bytes id = entry_id(change.after ? change.after : change.before);
    statement->txn->has_taken |= !change.after && !statement->is_direct;
    if (access->is_private) {
        overlay_change(access, id, change.after);
        return;
    }
    bool refills = is_refill(access, change);
    space_access_make(access);
    if (statement->is_direct && change.after)
        entry_start_clocks(change.after, statement->engine->now);
    struct record *record = statement_record(statement);
    if (record) {
        record_aim_at_entry(record, access->database, access->key, hash);
        record_entry(record, id, change.after);
    }
    if (statement->is_direct)
        change_in_place(access, change, id, hash);
    else
        change_draft(access, change, id, hash);
    if (refills)
        space_access_drop_deadline(access);
}

void entries_hand_out(struct space_access *access, struct entry *entry) {
    if (access->settings->rate > 0 || access->settings->is_fair)
        handouts_add(access->statement->txn, access->view.space, access->settings, entry);
    entries_change(access, (struct entry_change){entry}, hash_bytes(entry_id(entry)));
}

static bool is_in_use(const struct space_access *access, struct bytes id) {
    const struct space *space = access->view.space;
    return lock_find_entry(access->view.key_lock, id) || read_set_find(access->overlay, id) ||
           (space && (table_get(&space->entries, id) || space_find_draft(space, id)));
}

/* Adds a suffix that puts the id into one of the partition's slots. */
static struct bytes steer(const struct partition *partition, char room[MADE_ID_SIZE],
                          struct bytes stamp) {
    char digits[NUMBER_TEXT_SIZE];
    memmove(room, stamp.data, stamp.size);
    room[stamp.size] = '-';
    for (uint64_t suffix = 0;; suffix++) {
        char *end = bytes_put(room + stamp.size + 1, number_format_uint(suffix, digits));
        struct bytes id = {room, (size_t)(end - room)};
        if (parts_owns(partition, id))
            return id;
    }
}

uint64_t entries_make_id(struct space_access *access, char room[MADE_ID_SIZE], struct bytes *id) {
    const struct partition *partition = access->statement->engine->partition;
    assert(!parts_is_part(access) || partition_has_slots(partition));
    uint64_t stamp = 0;
    do {
        stamp = engine_take_stamps(access->statement->engine, 1);
        *id = number_format_uint(stamp, room);
        if (parts_is_part(access))
            *id = steer(partition, room, *id);
    } while (is_in_use(access, *id));
    return stamp;
}
