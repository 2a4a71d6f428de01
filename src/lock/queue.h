/* Who may have a lock, and who must wait.
 *
 * 1. A request waits while another owner holds a mode that conflicts with it.
 * 2. It also waits while an earlier request that conflicts with it is in the queue.
 * 3. An owner that holds the lock already, or the whole key of an entry, is exempt from rule 2, and
 *    its request counts as earlier than those of all who do not. A bystander is only exempt.
 * 4. Earlier means with a lower ticket. An owner keeps its ticket from one queue to the next within
 *    a key, and a senior owner has its own everywhere.
 * 5. Whenever a hold weakens or a request leaves, every request that need not wait is woken.
 * 6. Waking grants nothing. The request keeps its place, which holds off latecomers, until its
 *    owner has run again, has taken what it then needs, and leaves or queues anew. */
#pragma once

#include "lock/lock.h"

/* Whether the owner need not wait. `lock` may be NULL. */
bool lock_allows(const struct lock *lock, const struct lock_owner *owner, enum lock_mode mode,
                 enum request_style style);

/* Queues a request that is not allowed, in place of the owner's previous one. */
__attribute__((nonnull)) void lock_enqueue(struct lock *lock, struct lock_owner *owner,
                                           enum lock_mode mode, enum request_style style,
                                           int64_t now);

/* For a queued owner that may come to need another mode. It is woken out of turn: whenever the lock
 * loosens, or, if it asks for an exclusive one, whenever the last holder leaves. */
void lock_make_restless(struct lock_owner *owner);

/* Wakes a queued owner that may no longer need the lock. */
void lock_wake(struct lock_owner *owner);
/* For an owner, queued or not, that is to run again anyway: until then it waits for nobody. */
void lock_note_woken(struct lock_owner *owner);

/* Takes back the owner's request, if it has one. */
void lock_dequeue(struct lock_owner *owner);

/* The ticket that the owner has or would get in this lock's queue. */
uint64_t lock_ticket(const struct lock *lock, const struct lock_owner *owner);

static inline struct lock_owner *lock_requester(const struct lock_request *request) {
    return CONTAINER_OF(request, struct lock_owner, request);
}

/* Returns false to stop. */
typedef bool owner_visitor(void *context, struct lock_owner *owner);

/* Visit the owners that a queued request waits for: by rule 1, and by rule 2 from the nearest on.
 * Each returns false if it was stopped. */
bool lock_each_holder_in_the_way(const struct lock_request *request, owner_visitor *visit,
                                 void *context);
bool lock_each_waiter_in_the_way(const struct lock_request *request, owner_visitor *visit,
                                 void *context);

/* For lock/hold.c. The first applies rule 5, and may free the lock. */
void lock_loosened(struct lock *lock);
void lock_wake_yielding(struct lock *lock);
