#include "txn/isolation/delays.h"

#include "txn/isolation/predicate_locks.h"
#include "txn/state/committed.h"
#include "txn/state/waiters.h"

struct delay {
    const struct space *space;
    struct bytes id;
    uint64_t order;
    int64_t end;
    size_t position; /* in the lane of hidden uncommitted versions */
};

static struct delay delay_of(const struct space *space, const struct entry *version) {
    return (struct delay){space, entry_id(version), version->order, entry_delay_end(version),
                          lane_position(&space->lanes[LANE_HIDDEN_UNCOMMITTED], version->order)};
}

static bool is_shared_by(const struct delay *delay, const struct entry *version) {
    return version && version->order == delay->order && entry_delay_end(version) == delay->end &&
           bytes_equal(entry_id(version), delay->id);
}

static struct entry *committed_sharer(const struct delay *delay) {
    struct entry *committed = table_get(&delay->space->entries, delay->id);
    return is_shared_by(delay, committed) ? committed : NULL;
}

/* Moves `position` on to an uncommitted version that shares the delay. NULL if there is none. */
static struct entry *seek_sharer(struct delay *delay) {
    const struct btree *lane = &delay->space->lanes[LANE_HIDDEN_UNCOMMITTED];
    for (; delay->position < lane->count; delay->position++) {
        struct entry *version = btree_at(lane, delay->position).value;
        if (version->order != delay->order)
            break;
        if (is_shared_by(delay, version))
            return version;
    }
    return NULL;
}

struct lock *delays_find_template(const struct lock *key_lock, const struct space *space,
                                  const struct entry *version) {
    struct delay delay = delay_of(space, version);
    struct lock *template = predicate_locks_find(key_lock, committed_sharer(&delay));
    for (; !template && (version = seek_sharer(&delay)); delay.position++)
        template = predicate_locks_find(key_lock, version);
    return template;
}

void delays_end(struct engine *engine, struct space *space, const struct entry *version) {
    struct delay delay = delay_of(space, version);
    committed_announce_space_shift(engine, space);
    for (struct entry *uncommitted = NULL; (uncommitted = seek_sharer(&delay));)
        space_set_due(space, uncommitted, 0);
    struct entry *committed = committed_sharer(&delay);
    if (committed) {
        space_set_due(space, committed, 0);
        waiters_offer_entry(engine, space, committed);
    }
    const struct entry_draft *draft = space_find_draft(space, delay.id);
    if (!draft)
        return;
    waiters_note_draft(engine, draft);
    /* Its owner may be waiting for a match, or for one that comes later in order. */
    struct statement *owner = &((struct txn *)draft->owner)->statement;
    if (owner->is_suspended)
        statement_wake(owner);
}
