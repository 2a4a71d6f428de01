#include "txn/entries/selection.h"

#include "base/hash.h"
#include "lock/cursor_locks.h"
#include "space/throttle.h"
#include "txn/entries/candidates.h"
#include "txn/entries/match_waits.h"
#include "txn/entries/overlay.h"
#include "txn/isolation/predicate_locks.h"
#include "txn/isolation/seals.h"
#include "txn/state/reveals.h"
#include "txn/state/waiters.h"

#include <inttypes.h>

void selection_free(struct selection *selection) {
    if (selection->entries != selection->room)
        memory_free((void *)selection->entries);
}

static bool skips_locked(const struct space_access *access, const struct query *query) {
    if (query->on_locked != LOCKED_BY_DEFAULT)
        return query->on_locked == LOCKED_SKIP;
    return query->takes && !query->template.has_id && access->level != LEVEL_SERIALIZABLE;
}

static bool wait_at(struct space_access *access, struct obstacle obstacle) {
    struct statement *statement = access->statement;
    if (obstacle.keeps_expired)
        return locking_outwait(statement, obstacle.lock, obstacle.mode);
    enum request_style style = access->takes_locks ? access->claim.style : REQUEST_BYSTANDER;
    return locking_check_upgrade(statement, access->view.key_lock, obstacle.lock, obstacle.mode) &&
           statement_wait_for_lock(statement, obstacle.lock, obstacle.mode, style);
}

/* It may also be served by another match, or find that this one has ceased to be one. */
static bool wait_at_match(struct space_access *access, const struct query *query,
                          struct obstacle obstacle) {
    struct statement *statement = access->statement;
    wait_at(access, obstacle);
    if (statement->state != STATEMENT_WAITING)
        return false;
    /* A batch waits for no match, and what keeps an expired entry need not be one. */
    if (statement->style == RUN_BATCH) {
        if (!obstacle.keeps_expired)
            waiters_seek(statement, &query->template);
        return false;
    }
    bool is_simple = !query->ordering.has_field && !query->is_scan &&
                     access->level != LEVEL_SERIALIZABLE && !candidates_are_grouped(access, query);
    waiters_seek(statement, is_simple ? &query->template : NULL);
    if (query->limit != SIZE_MAX || !access->takes_locks)
        match_waits_enter(access, query);
    return false;
}

static bool is_covered(struct space_access *access, size_t count) {
    struct statement *statement = access->statement;
    return access->claim.mode == MODE_SHARED && locking_holds(statement, access->claim.style) &&
           !access->has_whole_space &&
           locking_escalate(statement, access->database, access->key, &access->view.key_lock,
                            count);
}

static bool lock_selected(struct space_access *access, const struct selection *selection) {
    if (selection->count == 0 || !locking_holds(access->statement, access->claim.style) ||
        is_covered(access, access->claim.is_for_cursor ? 0 : selection->count))
        return true;
    for (size_t i = 0; i < selection->count; i++) {
        if (!space_access_lock(access, entry_id(selection->entries[i])))
            return false;
    }
    return true;
}

static bool add_to_read_set(struct space_access *access, const struct query *query,
                            const struct selection *selection) {
    if (query->only_counts && !access->checks_reads)
        return true;
    for (size_t i = 0; i < selection->count; i++) {
        if (!overlay_see(access, entry_id(selection->entries[i]), selection->entries[i]))
            return false;
    }
    return true;
}

static struct obstacle obstacle_to_id(const struct space_access *access, struct bytes id,
                                      uint64_t hash) {
    struct lock *key_lock = access->view.key_lock;
    if (!key_lock || access->has_whole_space)
        return (struct obstacle){0};
    const struct entry *entry =
        access->view.space ? space_find(access->view.space, id, hash) : NULL;
    struct obstacle obstacle = entry ? obstacle_at_entry(access, entry) : (struct obstacle){0};
    struct lock *lock = obstacle.lock ? NULL : lock_find_entry(key_lock, id);
    return locking_is_free(access->statement, lock, access->claim)
               ? obstacle
               : (struct obstacle){lock, access->claim.mode};
}

bool selection_find(struct space_access *access, struct bytes id, uint64_t hash,
                    struct entry **entry) {
    if (access->takes_locks) {
        struct obstacle obstacle = obstacle_to_id(access, id, hash);
        if (obstacle.lock)
            return wait_at(access, obstacle);
        if (!is_covered(access, 1) && !space_access_lock(access, id))
            return false;
    }
    *entry = view_find(&access->view, id, hash);
    if (!access->is_private)
        return true;
    const struct read_set_entry *seen = read_set_find(access->overlay, id);
    if (seen && seen->state.is_changed)
        *entry = seen->state.newest;
    return overlay_see(access, id, *entry);
}

bool selection_check_version(struct space_access *access, struct bytes id,
                             const struct entry *entry, uint64_t version) {
    if (!entry)
        return statement_fail(access->statement,
                              "CONFLICT there is no entry '%.*s' in '%.*s'; read again and retry",
                              BYTES_SHOWN(id), BYTES_SHOWN(access->key));
    uint64_t current = view_version(&access->view, entry);
    return current == version ||
           statement_fail(access->statement,
                          "CONFLICT entry '%.*s' of '%.*s' has version %" PRIu64
                          " now; read again and retry",
                          BYTES_SHOWN(id), BYTES_SHOWN(access->key), current);
}

static bool waits_for_unborn(const struct space_access *access, const struct query *query) {
    return query->on_locked == LOCKED_WAIT && access->level == LEVEL_READ_COMMITTED &&
           !access->takes_locks && access->view.space && access->view.space->drafts.count > 0 &&
           access->settings->locking == LOCKING_PESSIMISTIC &&
           !access->statement->batch.never_waits;
}

static bool is_unborn_match(const struct space_access *access, const struct query *query) {
    const struct entry_draft *draft = space_find_draft(access->view.space, query->template.id);
    return draft && draft->owner != access->statement->txn && !draft->state.is_taken &&
           (!draft->committed || draft->replaces_expired) &&
           template_matches(&query->template, draft->state.newest);
}

/* A locked id that is passed over. */
static void skip_id(const struct space_access *access, const struct query *query,
                    struct obstacle obstacle, struct findings *findings) {
    const struct space *space = access->view.space;
    const struct entry *entry = space ? table_get(&space->entries, query->template.id) : NULL;
    obstacle.lock->is_watched = true;
    if (entry && !obstacle.keeps_expired && template_matches(&query->template, entry) &&
        !(lock_modes_of_others(obstacle.lock, NULL) & MODES_STRONG))
        findings->yield_to = obstacle.lock;
}

static bool select_by_id(struct selection *selection, struct space_access *access,
                         const struct query *query, struct findings *findings) {
    struct bytes id = query->template.id;
    uint64_t hash = hash_bytes(id);
    if (access->takes_locks && query->on_locked == LOCKED_SKIP) {
        struct obstacle obstacle = obstacle_to_id(access, id, hash);
        if (obstacle.lock) {
            skip_id(access, query, obstacle, findings);
            return true;
        }
    }
    struct entry *entry = NULL;
    if (!selection_find(access, id, hash, &entry) ||
        (query->has_version && !selection_check_version(access, id, entry, query->version)))
        return false;
    if (entry && template_matches(&query->template, entry))
        candidates_add(selection, entry);
    else if (waits_for_unborn(access, query) && is_unborn_match(access, query))
        return wait_at_match(access, query, obstacle_at_draft(access, id));
    return true;
}

static bool select_visible(struct selection *selection, struct space_access *access,
                           const struct query *query) {
    if (candidates_walk(selection, access, query, WALK_VISIBLE).is_swamped)
        return statement_wait_for_turn(access->statement);
    if (query->only_looks)
        return true;
    if (access->is_private)
        return add_to_read_set(access, query, selection);
    if (selection->count > 0 || !waits_for_unborn(access, query))
        return true;
    struct obstacle obstacle = candidates_walk(selection, access, query, WALK_UNBORN).first;
    return !obstacle.lock || wait_at_match(access, query, obstacle);
}

/* The walk of a query that takes locks, by the first row that fits:
 *
 *   query                                           walk    a locked match is
 *   SKIP_LOCKED, or by default a TAKE               FREE    passed over
 *     without ID below SERIALIZABLE
 *   ORDERBY, SCAN, SERIALIZABLE, or all matches     STRICT  waited for, as it has a place in the
 * reply any other, if free matches fill the reply       FREE    not needed any other STRICT  waited
 * for, or it would seem absent */
static struct findings walk_locking(struct selection *selection, struct space_access *access,
                                    const struct query *query) {
    if (skips_locked(access, query))
        return candidates_walk(selection, access, query, WALK_FREE);
    if (query->ordering.has_field || query->is_scan || access->level == LEVEL_SERIALIZABLE ||
        query->limit == SIZE_MAX)
        return candidates_walk(selection, access, query, WALK_STRICT);
    struct findings findings = candidates_walk(selection, access, query, WALK_FREE);
    /* A group with a limit keeps only the oldest of its locked entries in the ready lane. */
    bool may_have_missed =
        findings.first.lock || findings.is_incomplete || access->view.space->drafts.count > 0 ||
        (access->settings->has_group_limit && query_hands_out(query) && access->view.key_lock);
    if (findings.is_swamped || selection->count == query->limit || !may_have_missed)
        return findings;
    return candidates_walk(selection, access, query, WALK_STRICT);
}

/* What a router is committing may have been seen in another partition, so it is not passed over if
 * it could belong into the reply. */
static bool await_seals(const struct selection *selection, struct space_access *access,
                        const struct query *query) {
    struct statement *statement = access->statement;
    if (!seals_exist(statement->engine) || !skips_locked(access, query) ||
        (selection->count == query->limit && !query->ordering.has_field) ||
        statement->txn->is_reservation || statement->policy.lock_timeout == 0)
        return true;
    return seals_await_arrivals(statement, access->view.key_lock, access->view.space,
                                &query->template);
}

static bool select_locking(struct selection *selection, struct space_access *access,
                           const struct query *query, struct findings *findings) {
    *findings = walk_locking(selection, access, query);
    if (findings->is_swamped)
        return statement_wait_for_turn(access->statement);
    if (!await_seals(selection, access, query))
        return false;
    if (query->only_looks)
        return true;
    /* What comes before a locked match is kept, or a busy space would never let it finish. */
    mode_set held = locking_held(access->statement, access->view.key_lock) & MODES_WHOLE;
    if (!lock_selected(access, selection))
        return false;
    if (!findings->first.lock || skips_locked(access, query) || selection->count == query->limit)
        return true;
    /* With an escalated lock it no longer queues behind those who wait for an entry. */
    if ((locking_held(access->statement, access->view.key_lock) & MODES_WHOLE) != held)
        return select_locking(selection, access, query, findings);
    return wait_at_match(access, query, findings->first);
}

static bool lock_template(struct space_access *access, const struct query *query) {
    static const struct template everything = {0};
    struct statement *statement = access->statement;
    if (access->level != LEVEL_SERIALIZABLE || !txn_is_explicit(statement->txn) ||
        access->has_whole_space || query->on_locked == LOCKED_SKIP || query->only_looks)
        return true;
    /* Whose turn it is in a group depends on entries that need not match. */
    return predicate_locks_take(
        statement, access->database, access->key, &access->view.key_lock, access->view.space,
        candidates_are_grouped(access, query) ? &everything : &query->template);
}

static bool select_matches(struct selection *selection, struct space_access *access,
                           const struct query *query, struct findings *findings) {
    if (!lock_template(access, query))
        return false;
    if (!access->view.space)
        return true;
    return access->takes_locks ? select_locking(selection, access, query, findings)
                               : select_visible(selection, access, query);
}

/* A take that is held back locks no template, as its nil is not to be repeatable. */
static bool select_throttled(struct selection *selection, struct space_access *access,
                             const struct query *query, struct findings *findings) {
    struct statement *statement = access->statement;
    size_t allowance =
        throttle_allowance(access->view.space, access->settings, statement->engine->steady);
    if (allowance == 0)
        return true;
    /* Those who have been waiting for this allowance come first. */
    if (statement->previous_wait == WAIT_NONE &&
        waiters_are_overdue(statement->engine, access->database, access->key) &&
        !statement_wait_for_turn(statement))
        return false;
    struct query allowed = *query;
    allowed.limit = allowance < query->limit ? allowance : query->limit;
    return select_matches(selection, access, &allowed, findings);
}

static bool select_by_template(struct selection *selection, struct space_access *access,
                               const struct query *query, struct findings *findings) {
    return query->takes && throttle_applies(access->view.space, access->settings)
               ? select_throttled(selection, access, query, findings)
               : select_matches(selection, access, query, findings);
}

/* Whether the selection says nothing of the space's other entries. A take that passes over locked
 * ones does not: had a commit that changed them not been made yet, they would be locked. */
static bool stands_alone(const struct selection *selection, const struct space_access *access,
                         const struct query *query) {
    if (selection->count == 0 || access->is_private || access->settings->locks_whole_space)
        return false;
    return query->template.has_id ||
           (query->takes && selection->count == query->limit && skips_locked(access, query) &&
            !access->settings->has_groups &&
            !throttle_applies(access->view.space, access->settings));
}

/* So a worker gets an old job at once, while producers and other workers wait for the disk. */
static void narrow_reveals(const struct selection *selection, const struct space_access *access,
                           const struct query *query) {
    struct txn *txn = access->statement->txn;
    if (txn->reveals == access->reveals_before || query->only_counts ||
        !stands_alone(selection, access, query))
        return;
    uint64_t name = footprint_name(access->database, hash_bytes(access->key));
    txn->reveals = access->reveals_before;
    for (size_t i = 0; i < selection->count; i++)
        reveals_add_entry(txn, name, entry_id(selection->entries[i]));
}

bool selection_try(struct selection *selection, struct space_access *access,
                   const struct query *query, struct lock **yield_to) {
    struct findings findings = {0};
    bool is_done = select_by_template(selection, access, query, &findings);
    if (!*yield_to)
        *yield_to = findings.yield_to;
    if (is_done)
        narrow_reveals(selection, access, query);
    return is_done;
}

bool selection_make(struct selection *selection, struct space_access *access,
                    const struct query *query) {
    struct statement *statement = access->statement;
    selection_init(selection);
    if (!access->takes_locks && seals_exist(statement->engine) &&
        !seals_await_key(statement, access->view.key_lock, access->view.space, &query->template))
        return false;
    access->claim.is_for_cursor = query->is_stable;
    struct findings findings = {0};
    if (!(query->template.has_id ? select_by_id(selection, access, query, &findings)
                                 : select_by_template(selection, access, query, &findings)))
        return false;
    if (selection->count == 0 && statement_may_block(statement) && !query->may_find_none &&
        !(query->only_looks && selection->locked))
        return match_waits_begin(access, 1, query, findings.yield_to);
    narrow_reveals(selection, access, query);
    if (query->is_stable && !query->only_looks && !statement->batch.is_in_script)
        lock_move_cursor(lock_hold_of(access->view.key_lock, &statement->txn->owner));
    return true;
}
