#include "lock/queue.h"

#include "lock/hold.h"

static struct lock_request *request_at(const struct link *link) {
    return CHAIN_ITEM(link, struct lock_request, link);
}

uint64_t lock_ticket(const struct lock *lock, const struct lock_owner *owner) {
    if (owner->seniority != 0)
        return owner->seniority;
    const struct lock *queued = owner->request.lock;
    return queued && queued->key == lock->key ? owner->request.ticket
                                              : lock->annex->table->last_ticket + 1;
}

static bool is_upgrade(const struct lock *lock, const struct lock_owner *owner) {
    if (lock_hold_of(lock, owner))
        return true;
    const struct hold *key = lock->kind == LOCK_ON_ENTRY ? lock_hold_of(lock->key, owner) : NULL;
    return key && (key->modes & MODES_WHOLE);
}

static bool holders_allow(const struct lock *lock, const struct lock_owner *owner,
                          enum lock_mode mode) {
    mode_set conflicts = mode_conflicts(mode);
    return !(lock->held & conflicts) ||
           !(lock_modes_of_others(lock, lock_hold_of(lock, owner)) & conflicts);
}

bool lock_allows(const struct lock *lock, const struct lock_owner *owner, enum lock_mode mode,
                 enum request_style style) {
    if (!lock)
        return true;
    if (!holders_allow(lock, owner, mode))
        return false;
    if (!lock->annex->queue.first || style == REQUEST_BYSTANDER || is_upgrade(lock, owner))
        return true;
    uint64_t ticket = lock_ticket(lock, owner);
    CHAIN_EACH (earlier, &lock->annex->queue, struct lock_request, link) {
        if (earlier == &owner->request)
            continue;
        if (!earlier->is_upgrade && earlier->ticket > ticket)
            break;
        if (mode_conflicts(mode) & MODE_BIT(earlier->mode))
            return false;
    }
    return true;
}

/* `change` is 1 as it falls asleep, and -1 as it ceases to be. */
static void count_asleep(const struct lock_request *request, int change) {
    struct lock_annex *annex = request->lock->annex;
    uint32_t step = (uint32_t)change;
    annex->asleep.by_mode[request->mode] += step;
    annex->asleep.bystanders += request->style == REQUEST_BYSTANDER ? step : 0;
    annex->asleep.yielding += request->style == REQUEST_YIELDING ? step : 0;
    annex->asleep.restless += request->is_restless ? step : 0;
}

void lock_note_woken(struct lock_owner *owner) {
    if (owner->request.lock && !owner->request.is_woken)
        count_asleep(&owner->request, -1);
    owner->request.is_woken = true;
}

static void wake(struct lock_request *request) {
    if (request->is_woken)
        return;
    lock_note_woken(lock_requester(request));
    struct lock_table *table = request->lock->annex->table;
    table->events->on_wake(table, lock_requester(request));
}

static bool is_exempt(const struct lock_request *request) {
    return request->is_upgrade || request->style == REQUEST_BYSTANDER;
}

/* Whether the rest of a queue is worth a look, once the upgrades have had theirs. */
static bool may_wake_more(const struct lock *lock, mode_set held, mode_set ahead) {
    for (enum lock_mode mode = 0; mode < MODE_COUNT; mode++) {
        if (lock->annex->asleep.by_mode[mode] > 0 && !(mode_conflicts(mode) & (held | ahead)))
            return true;
    }
    return lock->annex->asleep.restless > 0 ||
           (lock->annex->asleep.bystanders > 0 && !(held & MODE_BIT(MODE_EXCLUSIVE)));
}

static void wake_allowed(struct lock *lock) {
    mode_set held = lock->held;
    mode_set ahead = 0;
    CHAIN_EACH (request, &lock->annex->queue, struct lock_request, link) {
        if (!request->is_upgrade && !may_wake_more(lock, held, ahead))
            break;
        bool has_turn = is_exempt(request) || !(ahead & mode_conflicts(request->mode));
        if ((request->is_restless && request->mode != MODE_EXCLUSIVE) ||
            ((has_turn || request->is_restless) &&
             holders_allow(lock, lock_requester(request), request->mode)))
            wake(request);
        ahead |= MODE_BIT(request->mode);
    }
}

void lock_loosened(struct lock *lock) {
    if (lock->annex->queue.first)
        wake_allowed(lock);
    if (lock->is_watched) {
        lock->is_watched = false;
        lock->annex->table->events->on_loosened(lock->annex->table, lock);
    }
    lock_collect(lock);
}

void lock_wake_yielding(struct lock *lock) {
    if (lock->annex->asleep.yielding == 0)
        return;
    CHAIN_EACH (request, &lock->annex->queue, struct lock_request, link) {
        if (request->style == REQUEST_YIELDING)
            wake(request);
    }
}

/* Returns the lock if those behind the request may now have their turn. */
static struct lock *unlink_request(struct lock_request *request) {
    struct lock *lock = request->lock;
    if (!lock)
        return NULL;
    /* A crowd that was woken together would otherwise be looked over as each of them leaves. */
    const struct lock_request *next = request_at(request->link.next);
    bool has_stand_in = next && next->is_woken && next->mode == request->mode;
    chain_remove(&lock->annex->queue, &request->link);
    if (!request->is_woken)
        count_asleep(request, -1);
    request->lock = NULL;
    return has_stand_in ? NULL : lock;
}

static bool goes_before(const struct lock_request *a, const struct lock_request *b) {
    return a->is_upgrade != b->is_upgrade ? a->is_upgrade : a->ticket < b->ticket;
}

static void link_request(struct lock_request *request) {
    struct chain *queue = &lock_open_annex(request->lock)->queue;
    struct link *successor = NULL;
    if (queue->last && goes_before(request, request_at(queue->last))) {
        successor = queue->first;
        while (!goes_before(request, request_at(successor)))
            successor = successor->next;
    }
    chain_insert(queue, &request->link, successor);
    count_asleep(request, 1);
}

void lock_enqueue(struct lock *lock, struct lock_owner *owner, enum lock_mode mode,
                  enum request_style style, int64_t now) {
    struct lock_request *request = &owner->request;
    bool upgrades = is_upgrade(lock, owner);
    if (request->lock == lock && request->mode == mode && request->style == style &&
        request->is_upgrade == upgrades) {
        lock_note_woken(owner);
        request->is_woken = request->is_restless = false;
        count_asleep(request, 1);
        return;
    }
    uint64_t ticket = lock_ticket(lock, owner);
    if (ticket > lock->annex->table->last_ticket)
        lock_next_ticket(lock->annex->table);
    struct lock *left = unlink_request(request);
    *request = (struct lock_request){
        .lock = lock,
        .mode = mode,
        .style = style,
        .is_upgrade = upgrades,
        .ticket = ticket,
        .since = now,
    };
    link_request(request);
    if (left)
        lock_loosened(left);
}

void lock_make_restless(struct lock_owner *owner) {
    struct lock_request *request = &owner->request;
    request->lock->annex->asleep.restless += !request->is_restless && !request->is_woken;
    request->is_restless = true;
}

void lock_wake(struct lock_owner *owner) {
    wake(&owner->request);
}

void lock_dequeue(struct lock_owner *owner) {
    struct lock *left = unlink_request(&owner->request);
    if (left)
        lock_loosened(left);
}

bool lock_each_holder_in_the_way(const struct lock_request *request, owner_visitor *visit,
                                 void *context) {
    mode_set conflicts = mode_conflicts(request->mode);
    if (!(request->lock->held & conflicts))
        return true;
    CHAIN_EACH (hold, &request->lock->holds, struct hold, in_lock) {
        bool in_the_way = hold->owner != lock_requester(request) && (hold->modes & conflicts);
        if (in_the_way && !visit(context, hold->owner))
            return false;
    }
    return true;
}

bool lock_each_waiter_in_the_way(const struct lock_request *request, owner_visitor *visit,
                                 void *context) {
    if (is_exempt(request))
        return true;
    for (const struct link *link = request->link.previous; link; link = link->previous) {
        const struct lock_request *earlier = request_at(link);
        bool in_the_way = mode_conflicts(request->mode) & MODE_BIT(earlier->mode);
        if (in_the_way && !visit(context, lock_requester(earlier)))
            return false;
    }
    return true;
}
