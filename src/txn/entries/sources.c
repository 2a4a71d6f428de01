#include "txn/entries/sources.h"

#include "space/groups.h"
#include "txn/state/read_set.h"

/* To put an entry into a sieve costs about as much as to step over this many. */
enum { STEPS_TO_PUT = 4 };

static struct sieving sieving_for(const struct sources *sources, enum lane lane, const void *user,
                                  unsigned purpose) {
    struct space *space = sources->access->view.space;
    const struct index *index = sources->plan->index;
    return (struct sieving){space,
                            {plan_tree(sources->plan, space, lane), user, purpose},
                            index ? index_order(index) : write_order};
}

void sources_begin(struct sources *sources, struct space_access *access, const struct plan *plan,
                   enum lock_mode mode) {
    sources->access = access;
    sources->plan = plan;
    sources->mode = mode;
    sources->sieved = 0;
    if (access->overlay)
        overlay_keep_sieves_in(access->overlay, access->view.space);
}

static void start_empty(struct sieving *sieving) {
    sieving_start_from(sieving, &(struct btree){.type = sieving->key.source->type});
}

/* Any change in a group may give the turn to another of its entries. */
static void follow_with_group(struct sieving *sieving, struct entry *entry, void *unused) {
    (void)unused;
    sieving_follow(sieving, entry, NULL);
    struct bytes name;
    if (!groups_name(sieving->space, entry, &name))
        return;
    struct entry *offered = groups_offer(sieving->space, name, sieving->key.user).entry;
    if (offered)
        sieving_follow(sieving, offered, NULL);
}

static void review_own_locks(const struct sources *sources, struct sieving *sieving,
                             sieve_review *review) {
    CHAIN_EACH (hold, &sources->access->statement->txn->owner.holds, struct hold, in_owner) {
        if (hold->lock->kind != LOCK_ON_ENTRY || hold->lock->key != sources->access->view.key_lock)
            continue;
        struct entry *entry = table_get(&sieving->space->entries, lock_name(hold->lock));
        if (entry)
            review(sieving, entry, NULL);
    }
}

/* For a lane in which only the transaction's drafts, or the groups that they hold up, have anything
 * for it; or, in groups with a limit, what others pass over because it has locked that. */
static void start_from_drafts(struct sources *sources, struct sieving *sieving,
                              sieve_review *review) {
    const struct txn *txn = sources->access->statement->txn;
    bool minds_locks = review == follow_with_group && sieving->space->group_limits;
    size_t steps = txn->undo_count + (minds_locks ? txn->owner.hold_count : 0);
    if (sieving->sieve || steps * STEPS_TO_PUT >= sieving->key.source->count)
        return;
    start_empty(sieving);
    sieving_set_worth(sieving, steps);
    sieving->space->steps += steps;
    if (minds_locks)
        review_own_locks(sources, sieving, review);
    for (size_t i = 0; i < txn->undo_count; i++) {
        const struct undo *undo = &txn->undo[i];
        bool is_first = undo->kind == UNDO_ENTRY_OPENED;
        if ((!is_first && undo->kind != UNDO_ENTRY_CHANGED && undo->kind != UNDO_VERSION_TAKEN) ||
            undo->entry_draft->space != sieving->space)
            continue;
        struct entry *earlier =
            is_first ? undo->entry_draft->committed : undo_prior(txn, undo)->state.newest;
        if (earlier)
            review(sieving, earlier, NULL);
        if (is_first && undo->entry_draft->state.newest != earlier)
            review(sieving, undo->entry_draft->state.newest, NULL);
    }
}

/* What the common sieve lacks only because of this transaction's locks is put back. */
static void start_from_common(const struct sources *sources, struct source *source) {
    const struct lock_owner *owner = &sources->access->statement->txn->owner;
    const struct btree *common = sieving_tree(&source->common);
    struct sieving *own = &source->own;
    if (own->sieve || owner->hold_count >= own->key.source->count - common->count)
        return;
    sieving_start_from(own, common);
    sieving_set_worth(own, owner->hold_count);
    review_own_locks(sources, own, sieving_follow);
}

static const struct btree *open_unlocked(struct sources *sources, enum lane lane) {
    const struct space_access *access = sources->access;
    struct source *source = &sources->lanes[lane];
    unsigned purpose = source->needless | MODE_BIT(sources->mode) << VERDICT_COUNT;
    source->common = sieving_for(sources, lane, NULL, purpose);
    sieving_begin(&source->common, sieving_follow, NULL);
    if (!locking_held(access->statement, access->view.key_lock))
        return sieving_tree(&source->common);
    source->own = sieving_for(sources, lane, access->statement->txn, purpose);
    sieving_begin(&source->own, sieving_follow, NULL);
    start_from_common(sources, source);
    return sieving_tree(&source->own);
}

const struct btree *sources_open(struct sources *sources, enum lane lane, verdict_set needless) {
    const struct space_access *access = sources->access;
    if (!needless)
        return plan_tree(sources->plan, access->view.space, lane);
    struct source *source = &sources->lanes[lane];
    sources->sieved |= LANE_BIT(lane);
    source->needless = needless;
    source->own.space = source->common.space = NULL;
    if (needless & VERDICT_BIT(VERDICT_LOCKED))
        return open_unlocked(sources, lane);
    /* A sieve that outlives its transaction holds for the next one at that address too. */
    const void *user = access->statement->txn;
    if (needless & VERDICT_BIT(VERDICT_OVERLAID))
        user = access->overlay;
    bool takes_turns = needless & VERDICT_BIT(VERDICT_NOT_ITS_TURN);
    sieve_review *review = takes_turns ? follow_with_group : sieving_follow;
    source->own = sieving_for(sources, lane, user, needless);
    sieving_begin(&source->own, review, NULL);
    if (needless & VERDICT_BIT(VERDICT_FOREIGN))
        start_from_drafts(sources, &source->own, review);
    return sieving_tree(&source->own);
}

static void review_private(struct sieving *sieving, struct entry *entry, void *overlay) {
    const struct read_set_entry *seen = read_set_find(overlay, entry_id(entry));
    bool may_show = !entry_is_hidden(entry) || entry_delay_end(entry) != 0;
    sieving_put(sieving, entry, seen && seen->state.newest == entry && may_show);
}

/* This sieve takes only its order from its source. */
const struct btree *sources_open_private(struct sources *sources) {
    struct overlay *overlay = sources->access->overlay;
    struct sieving *sieving = &sources->private_versions;
    *sieving = sieving_for(sources, LANE_UNCOMMITTED, overlay, 0);
    sieving_begin(sieving, review_private, overlay);
    if (!sieving->sieve) {
        start_empty(sieving);
        CHAIN_EACH (seen, &overlay->written, struct read_set_entry, in_written) {
            if (seen->state.newest)
                review_private(sieving, seen->state.newest, overlay);
        }
    }
    sieving_set_worth(sieving, overlay->written.first ? overlay->read_set.count : 0);
    return sieving_tree(sieving);
}

bool sources_lack_locked(const struct sources *sources) {
    for (size_t lane = 0; sources->sieved >> lane; lane++) {
        const struct source *source = &sources->lanes[lane];
        if ((sources->sieved & LANE_BIT(lane)) && source->common.space &&
            (source->common.sieve || (source->own.space && source->own.sieve)))
            return true;
    }
    return false;
}

void sources_pass(struct sources *sources, struct entry *entry, enum verdict verdict) {
    struct source *source = &sources->lanes[entry->lane];
    if (!(sources->sieved & LANE_BIT(entry->lane)) || !(source->needless & VERDICT_BIT(verdict)))
        return;
    if (source->own.space)
        sieving_pass(&source->own, entry);
    if (source->common.space)
        sieving_pass(&source->common, entry);
}

void sources_end(struct sources *sources) {
    for (size_t lane = 0; sources->sieved >> lane; lane++) {
        struct source *source = &sources->lanes[lane];
        if (!(sources->sieved & LANE_BIT(lane)))
            continue;
        if (source->own.space)
            sieving_end(&source->own);
        if (source->common.space)
            sieving_end(&source->common);
    }
    if (sources->access->overlay)
        sieving_end(&sources->private_versions);
}
