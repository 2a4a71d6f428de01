#include "lock/deadlock.h"

#include "lock/queue.h"

/* Breadth first, with the frontier threaded through the owners, so that it needs no memory. */
struct search {
    uint64_t number;
    const struct lock_owner *goal;
    struct lock_owner *current;
    struct lock_owner *last;
};

static bool is_waiting(const struct lock_owner *owner) {
    return owner->request.lock && !owner->request.is_woken;
}

static bool follow_edge(void *context, struct lock_owner *owner) {
    struct search *search = context;
    if (owner == search->goal)
        return false;
    if (is_waiting(owner) && owner->search.number != search->number) {
        owner->search.number = search->number;
        owner->search.reached_from = search->current;
        owner->search.next = NULL;
        search->last->search.next = owner;
        search->last = owner;
    }
    return true;
}

/* Whether those ahead of a request were all seen from a like one further back in its queue. */
static bool is_overtaken(const struct lock_request *request) {
    const struct lock_owner *from = lock_requester(request)->search.reached_from;
    return from && from->request.lock == request->lock && from->request.mode == request->mode;
}

static bool reaches_goal(struct search *search, const struct lock_request *request) {
    if (!lock_each_holder_in_the_way(request, follow_edge, search))
        return true;
    /* Waiters lead on only to this lock's holders, and an exclusive request waits for all those. */
    return request->mode != MODE_EXCLUSIVE && !is_overtaken(request) &&
           !lock_each_waiter_in_the_way(request, follow_edge, search);
}

/* Returns the last owner on a shortest path, which waits for `goal` itself. */
static struct lock_owner *find_path(struct lock_owner *start, const struct lock_owner *goal) {
    if (!is_waiting(start))
        return NULL;
    struct search search = {++start->request.lock->annex->table->last_search, goal, start, start};
    start->search.number = search.number;
    start->search.reached_from = NULL;
    start->search.next = NULL;
    while (search.current && !reaches_goal(&search, &search.current->request))
        search.current = search.current->search.next;
    return search.current;
}

struct lock_owner *lock_find_cycle(struct lock_owner *owner) {
    bool can_be_waited_for = owner->holds.first || owner->request.link.next;
    return can_be_waited_for ? find_path(owner, owner) : NULL;
}

bool lock_waits_for(struct lock_owner *waiter, const struct lock_owner *holder) {
    return find_path(waiter, holder) != NULL;
}
