#include "txn/state/waiters.h"

#include "base/hash.h"
#include "lock/queue.h"
#include "space/template_set.h"
#include "space/throttle.h"
#include "txn/state/stream_waiters.h"
#include "txn/state/txn_state.h"

struct wait_queue {
    struct engine *engine;
    int database;
    size_t references; /* its waiters, and batons */
    struct template_set sets[WAITER_KINDS];
    struct timer throttle_timer; /* for those that a rate holds back */
    size_t key_size;
    char key[];
};

struct waiter {
    struct template_member member;
    struct statement *statement;
    struct wait_queue *queue;
    enum waiter_kind kind;
    struct template *template; /* owned, or NULL */
    struct waiter *next;       /* of the same statement */
    struct waiter *next_to_wake;
    uint64_t drafted_space; /* a serial, if it is one of the engine's draft_observers */
    struct link in_draft_observers;
};

static const struct template anything = {0};

static bool waits_for_entry(enum waiter_kind kind) {
    return kind != WAITER_FOR_LIST && kind != WAITER_FOR_ZSET;
}

static struct bytes queue_key(const void *item) {
    const struct wait_queue *queue = item;
    return (struct bytes){queue->key, queue->key_size};
}

static struct wait_queue *find_queue(const struct engine *engine, int database, struct bytes key) {
    return engine->wait_queue_count > 0 ? table_get(&engine->wait_queues[database], key) : NULL;
}

static struct wait_queue *queue_of_space(const struct engine *engine, const struct space *space) {
    return space->database ? find_queue(engine, space->database->number, space->key) : NULL;
}

static struct wait_queue *open_queue(struct engine *engine, int database, struct bytes key) {
    struct wait_queue *queue = find_queue(engine, database, key);
    if (!queue) {
        queue = memory_alloc(sizeof *queue + key.size);
        *queue = (struct wait_queue){.engine = engine, .database = database, .key_size = key.size};
        bytes_put(queue->key, key);
        engine->wait_queues[database].name_of = queue_key;
        table_insert(&engine->wait_queues[database], queue, hash_bytes(key));
        engine->wait_queue_count++;
    }
    queue->references++;
    return queue;
}

static void release_queue(struct wait_queue *queue) {
    if (--queue->references > 0)
        return;
    table_remove(&queue->engine->wait_queues[queue->database], queue, hash_bytes(queue_key(queue)));
    queue->engine->wait_queue_count--;
    engine_cancel_timer(queue->engine, &queue->throttle_timer);
    memory_free(queue);
}

/* A dirty read sees a space under a name that is not committed, and that the space does not know.
 */
static void observe_key_draft(struct waiter *waiter, int database, struct bytes key) {
    struct engine *engine = waiter->statement->engine;
    const struct key_draft *draft = table_get(&engine->databases[database]->drafts, key);
    const struct space *space = draft ? space_of(draft->object) : NULL;
    waiter->drafted_space = space ? space->serial : 0;
    if (waiter->drafted_space)
        chain_append(&engine->draft_observers, &waiter->in_draft_observers);
}

static void wake_draft_observers(struct engine *engine, const struct space *space) {
    CHAIN_EACH (waiter, &engine->draft_observers, struct waiter, in_draft_observers) {
        if (waiter->drafted_space == space->serial)
            statement_wake(waiter->statement);
    }
}

void waiters_enter(struct statement *statement, int database, struct bytes key,
                   enum waiter_kind kind, const struct template *template) {
    struct waiter *waiter = memory_alloc(sizeof *waiter);
    bool is_picky = template && (template->has_id || template->count > 0);
    *waiter = (struct waiter){
        .statement = statement,
        .queue = open_queue(statement->engine, database, key),
        .kind = kind,
        .template = is_picky ? template_clone(template) : NULL,
        .next = statement->waiters,
    };
    waiter->member.template = is_picky ? waiter->template : &anything;
    waiter->member.ticket = statement->arrival;
    statement->waiters = waiter;
    template_set_add(&waiter->queue->sets[kind], &waiter->member);
    if (kind == WAITER_OBSERVER)
        observe_key_draft(waiter, database, key);
}

void waiters_seek(struct statement *statement, const struct template *template) {
    /* No entry has a field that both is and is not empty. */
    static const struct condition contradiction[] = {{.comparison = IS_EQUAL},
                                                     {.comparison = IS_NOT_EQUAL}};
    static const struct template nothing = {.conditions = contradiction, .count = 2};
    statement->sought = template_clone(template ? template : &nothing);
    statement->engine->seekers++;
}

void waiters_leave(struct statement *statement) {
    if (statement->stream_waiters)
        stream_waiters_leave(statement);
    while (statement->waiters) {
        struct waiter *waiter = statement->waiters;
        statement->waiters = waiter->next;
        template_set_remove(&waiter->queue->sets[waiter->kind], &waiter->member);
        if (waiter->drafted_space)
            chain_remove(&statement->engine->draft_observers, &waiter->in_draft_observers);
        release_queue(waiter->queue);
        memory_free(waiter->template);
        memory_free(waiter);
    }
    if (statement->sought) {
        memory_free(statement->sought);
        statement->sought = NULL;
        statement->engine->seekers--;
    }
}

static struct waiter *waiter_of(const struct template_member *member) {
    return CONTAINER_OF(member, struct waiter, member);
}

static bool line_up(void *context, struct template_member *member) {
    struct waiter **line = context;
    waiter_of(member)->next_to_wake = *line;
    *line = waiter_of(member);
    return true;
}

/* For kinds of which a statement has one waiter at most. The caller keeps the queue alive. */
static void wake_all(struct wait_queue *queue, enum waiter_kind kind, const struct entry *entry) {
    struct waiter *line = NULL;
    if (queue->sets[kind].count > 0)
        template_set_each(&queue->sets[kind], entry, line_up, (void *)&line);
    while (line) {
        struct statement *statement = line->statement;
        line = line->next_to_wake;
        statement_wake(statement);
    }
}

/* False if the next in line is to be woken as well, because this one has its hands full. */
static bool hand_baton(struct wait_queue *queue, const struct template_member *member,
                       struct entry *entry) {
    if (!member)
        return true;
    struct statement *statement = waiter_of(member)->statement;
    bool can_carry = !statement->baton_queue;
    if (can_carry) {
        queue->references++;
        statement->baton_queue = queue;
        statement->baton_entry = entry ? entry_retain(entry) : NULL;
    }
    statement_wake(statement);
    return can_carry;
}

static void wake_next_for_entry(struct wait_queue *queue, struct entry *entry, uint64_t after) {
    const struct template_member *reader =
        template_set_first(&queue->sets[WAITER_READER], entry, after, entry->lane == LANE_HIDDEN);
    const struct template_member *taker =
        template_set_first(&queue->sets[WAITER_TAKER], entry, after, entry->lane != LANE_READY);
    bool reader_is_first = !taker || (reader && reader->ticket < taker->ticket);
    if (!hand_baton(queue, reader_is_first ? reader : taker, entry))
        wake_next_for_entry(queue, entry, after);
}

static void wake_next_for_key(struct wait_queue *queue, const struct object *object,
                              uint64_t after) {
    if (object->type != TYPE_LIST && object->type != TYPE_ZSET)
        return;
    enum waiter_kind kind = object->type == TYPE_LIST ? WAITER_FOR_LIST : WAITER_FOR_ZSET;
    if (!hand_baton(queue, template_set_first(&queue->sets[kind], NULL, after, false), NULL))
        wake_next_for_key(queue, object, after);
}

static const struct database *database_of(const struct wait_queue *queue) {
    return queue->engine->databases[queue->database];
}

static void end_throttle(struct timer *timer);

static void expect_throttle_end(struct wait_queue *queue, int64_t end) {
    struct heap_node *node = &queue->throttle_timer.node;
    queue->throttle_timer.fire = end_throttle;
    if (end != INT64_MAX && (!heap_holds(node) || end < node->key))
        heap_set(&queue->engine->timers, node, end);
}

/* With no entry ready they stay as they are, so that a thin stream of writes wakes one at a time.
 */
static void wake_next_held_back(struct wait_queue *queue) {
    const struct template_set *held_back = &queue->sets[WAITER_HELD_BACK];
    if (held_back->count == 0)
        return;
    const struct space *space = space_of(table_get(&database_of(queue)->objects, queue_key(queue)));
    if (!space || space->lanes[LANE_READY].count == 0)
        return;
    const struct space_settings *settings = space_settings(space, NULL);
    if (throttle_allowance(space, settings, queue->engine->steady) == 0)
        expect_throttle_end(queue, throttle_end(space, settings));
    else if (!hand_baton(queue, template_set_first(held_back, NULL, 0, false), NULL))
        wake_next_held_back(queue);
}

static void end_throttle(struct timer *timer) {
    struct wait_queue *queue = CONTAINER_OF(timer, struct wait_queue, throttle_timer);
    queue->references++;
    wake_all(queue, WAITER_INSIDER, NULL);
    wake_next_held_back(queue);
    release_queue(queue);
}

void waiters_enter_held_back(struct statement *statement, int database, struct bytes key,
                             enum waiter_kind kind, int64_t end) {
    waiters_enter(statement, database, key, kind, NULL);
    expect_throttle_end(statement->waiters->queue, end);
}

bool waiters_are_overdue(const struct engine *engine, int database, struct bytes key) {
    const struct wait_queue *queue = find_queue(engine, database, key);
    return queue && heap_holds(&queue->throttle_timer.node) &&
           queue->throttle_timer.node.key < engine->steady;
}

void waiters_pass_baton(struct statement *statement) {
    stream_waiters_pass_batons(statement);
    struct wait_queue *queue = statement->baton_queue;
    struct entry *entry = statement->baton_entry;
    if (!queue)
        return;
    statement->baton_queue = NULL;
    statement->baton_entry = NULL;
    /* Whatever has been changed, or is being, is offered anew when that is settled. */
    const struct object *object = table_get(&database_of(queue)->objects, queue_key(queue));
    const struct space *space = space_of(object);
    if (entry && space && table_get(&space->entries, entry_id(entry)) == entry &&
        !space_find_draft(space, entry_id(entry)))
        wake_next_for_entry(queue, entry, statement->arrival);
    else if (!entry && object && !table_get(&database_of(queue)->drafts, queue_key(queue)))
        wake_next_for_key(queue, object, statement->arrival);
    wake_next_held_back(queue);
    entry_release(entry);
    release_queue(queue);
}

static void offer(struct wait_queue *queue, struct entry *entry) {
    queue->references++;
    wake_all(queue, WAITER_INSIDER, NULL);
    if (entry) {
        wake_all(queue, WAITER_OBSERVER, entry);
        if (entry->lane != LANE_SHADOW)
            wake_next_for_entry(queue, entry, 0);
        if (entry->lane == LANE_READY)
            wake_next_held_back(queue);
    }
    release_queue(queue);
}

void waiters_offer_entry(struct engine *engine, const struct space *space, struct entry *entry) {
    wake_draft_observers(engine, space);
    struct wait_queue *queue = queue_of_space(engine, space);
    if (queue)
        offer(queue, entry);
}

static bool is_sought(const struct template *template, const struct entry *entry) {
    return entry && !entry_is_hidden(entry) && template_matches(template, entry);
}

static void wake_seekers(const struct lock *lock, const struct entry *committed,
                         const struct entry_draft *draft) {
    const struct entry *uncommitted = draft && !draft->state.is_taken ? draft->state.newest : NULL;
    bool is_settled = !draft && lock->kind == LOCK_ON_ENTRY;
    CHAIN_EACH (request, &lock->annex->queue, struct lock_request, link) {
        const struct statement *seeker = &txn_of_owner(lock_requester(request))->statement;
        const struct template *sought =
            is_settled || seeker->style != RUN_BATCH ? seeker->sought : NULL;
        if (sought && !is_sought(sought, committed) && !is_sought(sought, uncommitted))
            lock_wake(lock_requester(request));
    }
}

/* They queue for the lock by which the entry is held: its own, or that of the whole space. */
static void review_seekers(struct engine *engine, const struct space *space, struct bytes id,
                           const struct entry *committed, const struct entry_draft *draft) {
    if (engine->seekers == 0 || !space->database)
        return;
    const struct lock *key = lock_find_key(&engine->locks, space->database->number, space->key);
    const struct lock *lock = lock_find_entry(key, id);
    if (lock)
        wake_seekers(lock, committed, draft);
    if (key && (key->held & MODE_BIT(MODE_EXCLUSIVE)))
        wake_seekers(key, committed, draft);
}

void waiters_note_entry(struct engine *engine, struct space *space, struct bytes id,
                        struct entry *entry) {
    review_seekers(engine, space, id, entry, NULL);
    waiters_offer_entry(engine, space, entry);
}

void waiters_note_draft(struct engine *engine, const struct entry_draft *draft) {
    const struct entry *newest = draft->state.newest;
    review_seekers(engine, draft->space, entry_id(newest), draft->committed, draft);
    wake_draft_observers(engine, draft->space);
    struct wait_queue *queue = queue_of_space(engine, draft->space);
    if (!queue)
        return;
    queue->references++;
    wake_all(queue, WAITER_INSIDER, NULL);
    wake_all(queue, WAITER_OBSERVER, newest);
    release_queue(queue);
}

static void wake_all_for_entries(struct wait_queue *queue) {
    for (enum waiter_kind kind = 0; kind < WAITER_KINDS; kind++) {
        if (waits_for_entry(kind))
            wake_all(queue, kind, NULL);
    }
}

void waiters_note_part(struct engine *engine, int database, struct bytes key) {
    struct wait_queue *queue = engine->partition ? find_queue(engine, database, key) : NULL;
    if (!queue)
        return;
    queue->references++;
    wake_all_for_entries(queue);
    release_queue(queue);
}

static void review_queue(struct wait_queue *queue) {
    const struct object *object = table_get(&database_of(queue)->objects, queue_key(queue));
    const struct space *space = space_of(object);
    if (space && (space->entries.count > 0 || space->drafts.count > 0 || space->settings ||
                  space->is_kept)) {
        wake_all_for_entries(queue);
    } else if (object) {
        wake_next_for_key(queue, object, 0);
    }
}

void waiters_note_key(struct engine *engine, int database, struct bytes key) {
    struct wait_queue *queue = find_queue(engine, database, key);
    if (!queue)
        return;
    queue->references++;
    review_queue(queue);
    release_queue(queue);
}

void waiters_note_key_draft(struct engine *engine, const struct key_draft *draft) {
    stream_waiters_note_draft(engine, draft->database->number, key_draft_key(draft), draft->object);
    struct wait_queue *queue = find_queue(engine, draft->database->number, key_draft_key(draft));
    if (!queue || !space_of(draft->object))
        return;
    queue->references++;
    wake_all(queue, WAITER_OBSERVER, NULL);
    release_queue(queue);
}

static bool has_something_for(const struct waiter *waiter) {
    const struct object *object =
        table_get(&database_of(waiter->queue)->objects, queue_key(waiter->queue));
    if (!object || waits_for_entry(waiter->kind))
        return space_of(object) != NULL;
    return object->type == (waiter->kind == WAITER_FOR_LIST ? TYPE_LIST : TYPE_ZSET);
}

void waiters_note_database(struct engine *engine, int database) {
    stream_waiters_note_database(engine, database);
    CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended) {
        const struct waiter *waiter = statement->waiters;
        while (waiter && !(waiter->queue->database == database && has_something_for(waiter)))
            waiter = waiter->next;
        /* In a partition it may have been waiting in a part that is gone. */
        if (waiter || (engine->partition && statement->waiters))
            statement_wake(statement);
    }
}

void waiters_note_settings(struct engine *engine, int database, struct bytes key) {
    /* A pause or a rate may have kept them from their own private writes. */
    struct wait_queue *queue = find_queue(engine, database, key);
    if (queue)
        offer(queue, NULL);
    const struct lock *lock = lock_find_key(&engine->locks, database, key);
    if (!lock)
        return;
    CHAIN_EACH (request, &lock->annex->queue, struct lock_request, link)
        lock_wake(lock_requester(request));
    if (lock->annex->entries.count == 0)
        return;
    CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended) {
        const struct lock *awaited = statement->txn->owner.request.lock;
        if (awaited && awaited->key == lock)
            lock_wake(&statement->txn->owner);
    }
}

size_t waiters_count(const struct engine *engine, int database, struct bytes key) {
    const struct wait_queue *queue = find_queue(engine, database, key);
    size_t count = 0;
    for (enum waiter_kind kind = 0; queue && kind < WAITER_KINDS; kind++)
        count += waits_for_entry(kind) ? queue->sets[kind].count : 0;
    return count;
}

bool waiters_each_space(const struct statement *statement,
                        bool (*visit)(void *context, int database, struct bytes key),
                        void *context) {
    for (const struct waiter *waiter = statement->waiters; waiter; waiter = waiter->next) {
        if (!waits_for_entry(waiter->kind))
            break;
        if (!visit(context, waiter->queue->database, queue_key(waiter->queue)))
            return false;
    }
    return true;
}
