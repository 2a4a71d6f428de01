#include "txn/state/waiters.h"

#include "base/hash.h"
#include "lock/queue.h"
#include "space/template_set.h"
#include "txn/state/txn_state.h"

struct room {
    struct engine *engine;
    int database;
    size_t references; /* its waiters, and batons */
    struct template_set sets[WAITER_KINDS];
    size_t key_size;
    char key[];
};

struct waiter {
    struct template_member member;
    struct statement *statement;
    struct room *room;
    enum waiter_kind kind;
    struct template *template; /* owned, or NULL */
    struct waiter *next;       /* of the same statement */
    struct waiter *next_to_wake;
};

static const struct template anything = {0};

static struct bytes room_key(const void *item) {
    const struct room *room = item;
    return (struct bytes){room->key, room->key_size};
}

static struct room *find_room(const struct engine *engine, int database, struct bytes key) {
    return engine->room_count > 0 ? table_get(&engine->rooms[database], key) : NULL;
}

static struct room *room_of_space(const struct engine *engine, const struct space *space) {
    return space->database ? find_room(engine, space->database->number, space->key) : NULL;
}

static struct room *open_room(struct engine *engine, int database, struct bytes key) {
    struct room *room = find_room(engine, database, key);
    if (!room) {
        room = memory_alloc(sizeof *room + key.size);
        *room = (struct room){.engine = engine, .database = database, .key_size = key.size};
        bytes_put(room->key, key);
        engine->rooms[database].name_of = room_key;
        table_insert(&engine->rooms[database], room, hash_bytes(key));
        engine->room_count++;
    }
    room->references++;
    return room;
}

static void release_room(struct room *room) {
    if (--room->references > 0)
        return;
    table_remove(&room->engine->rooms[room->database], room, hash_bytes(room_key(room)));
    room->engine->room_count--;
    memory_free(room);
}

void waiters_enter(struct statement *statement, int database, struct bytes key,
                   enum waiter_kind kind, const struct template *template) {
    struct waiter *waiter = memory_alloc(sizeof *waiter);
    bool is_picky = template && (template->has_id || template->count > 0);
    *waiter = (struct waiter){
        .statement = statement,
        .room = open_room(statement->engine, database, key),
        .kind = kind,
        .template = is_picky ? template_clone(template) : NULL,
        .next = statement->waiters,
    };
    waiter->member.template = is_picky ? waiter->template : &anything;
    waiter->member.ticket = statement->arrival;
    statement->waiters = waiter;
    template_set_add(&waiter->room->sets[kind], &waiter->member);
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
    while (statement->waiters) {
        struct waiter *waiter = statement->waiters;
        statement->waiters = waiter->next;
        template_set_remove(&waiter->room->sets[waiter->kind], &waiter->member);
        release_room(waiter->room);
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

/* For kinds of which a statement has one waiter at most. The caller keeps the room alive. */
static void wake_all(struct room *room, enum waiter_kind kind, const struct entry *entry) {
    struct waiter *line = NULL;
    if (room->sets[kind].count > 0)
        template_set_each(&room->sets[kind], entry, line_up, (void *)&line);
    while (line) {
        struct statement *statement = line->statement;
        line = line->next_to_wake;
        statement_wake(statement);
    }
}

/* False if the next in line is to be woken as well, because this one has its hands full. */
static bool hand_baton(struct room *room, const struct template_member *member,
                       struct entry *entry) {
    if (!member)
        return true;
    struct statement *statement = waiter_of(member)->statement;
    bool can_carry = !statement->baton_room;
    if (can_carry) {
        room->references++;
        statement->baton_room = room;
        statement->baton_entry = entry ? entry_retain(entry) : NULL;
    }
    statement_wake(statement);
    return can_carry;
}

static void wake_next_for_entry(struct room *room, struct entry *entry, uint64_t after) {
    const struct template_member *reader =
        template_set_first(&room->sets[WAITER_READER], entry, after, entry->lane == LANE_HIDDEN);
    const struct template_member *taker =
        template_set_first(&room->sets[WAITER_TAKER], entry, after, entry->lane != LANE_READY);
    bool reader_is_first = !taker || (reader && reader->ticket < taker->ticket);
    if (!hand_baton(room, reader_is_first ? reader : taker, entry))
        wake_next_for_entry(room, entry, after);
}

static void wake_next_for_key(struct room *room, const struct object *object, uint64_t after) {
    if (object->type != TYPE_LIST && object->type != TYPE_ZSET)
        return;
    enum waiter_kind kind = object->type == TYPE_LIST ? WAITER_FOR_LIST : WAITER_FOR_ZSET;
    if (!hand_baton(room, template_set_first(&room->sets[kind], NULL, after, false), NULL))
        wake_next_for_key(room, object, after);
}

static const struct database *database_of(const struct room *room) {
    return room->engine->databases[room->database];
}

void waiters_pass_baton(struct statement *statement) {
    struct room *room = statement->baton_room;
    struct entry *entry = statement->baton_entry;
    if (!room)
        return;
    statement->baton_room = NULL;
    statement->baton_entry = NULL;
    /* Whatever has been changed, or is being, is offered anew when that is settled. */
    const struct object *object = table_get(&database_of(room)->objects, room_key(room));
    const struct space *space = space_of(object);
    if (entry && space && table_get(&space->entries, entry_id(entry)) == entry &&
        !space_find_draft(space, entry_id(entry)))
        wake_next_for_entry(room, entry, statement->arrival);
    else if (!entry && object && !table_get(&database_of(room)->drafts, room_key(room)))
        wake_next_for_key(room, object, statement->arrival);
    entry_release(entry);
    release_room(room);
}

static void offer(struct room *room, struct entry *entry) {
    room->references++;
    wake_all(room, WAITER_INSIDER, NULL);
    if (entry) {
        wake_all(room, WAITER_OBSERVER, entry);
        if (entry->lane != LANE_SHADOW)
            wake_next_for_entry(room, entry, 0);
    }
    release_room(room);
}

void waiters_offer_entry(struct engine *engine, const struct space *space, struct entry *entry) {
    struct room *room = room_of_space(engine, space);
    if (room)
        offer(room, entry);
}

static bool is_sought(const struct template *template, const struct entry *entry) {
    return entry && !entry_is_hidden(entry) && template_matches(template, entry);
}

static void review_seekers(struct engine *engine, const struct space *space, struct bytes id,
                           const struct entry *committed, const struct entry *uncommitted) {
    if (engine->seekers == 0 || !space->database)
        return;
    const struct lock *lock =
        lock_find_entry(lock_find_key(&engine->locks, space->database->number, space->key), id);
    if (!lock)
        return;
    CHAIN_EACH (request, &lock->queue, struct lock_request, link) {
        const struct template *sought = txn_of_owner(lock_requester(request))->statement.sought;
        if (sought && !is_sought(sought, committed) && !is_sought(sought, uncommitted))
            lock_wake(lock_requester(request));
    }
}

void waiters_note_entry(struct engine *engine, struct space *space, struct bytes id,
                        struct entry *entry) {
    review_seekers(engine, space, id, entry, NULL);
    waiters_offer_entry(engine, space, entry);
}

void waiters_note_draft(struct engine *engine, const struct entry_draft *draft) {
    const struct entry *newest = draft->state.newest;
    review_seekers(engine, draft->space, entry_id(newest), draft->committed,
                   draft->state.is_taken ? NULL : newest);
    struct room *room = room_of_space(engine, draft->space);
    if (!room)
        return;
    room->references++;
    wake_all(room, WAITER_INSIDER, NULL);
    wake_all(room, WAITER_OBSERVER, newest);
    release_room(room);
}

static void review_room(struct room *room) {
    const struct object *object = table_get(&database_of(room)->objects, room_key(room));
    const struct space *space = space_of(object);
    if (space && (space->entries.count > 0 || space->drafts.count > 0 || space->settings)) {
        for (enum waiter_kind kind = WAITER_OBSERVER; kind <= WAITER_INSIDER; kind++)
            wake_all(room, kind, NULL);
    } else if (object) {
        wake_next_for_key(room, object, 0);
    }
}

void waiters_note_key(struct engine *engine, int database, struct bytes key) {
    struct room *room = find_room(engine, database, key);
    if (!room)
        return;
    room->references++;
    review_room(room);
    release_room(room);
}

void waiters_note_key_draft(struct engine *engine, const struct key_draft *draft) {
    struct room *room = find_room(engine, draft->database->number, key_draft_key(draft));
    if (!room || !space_of(draft->object))
        return;
    room->references++;
    wake_all(room, WAITER_OBSERVER, NULL);
    release_room(room);
}

static bool has_something_for(const struct waiter *waiter) {
    const struct object *object =
        table_get(&database_of(waiter->room)->objects, room_key(waiter->room));
    if (!object || waiter->kind <= WAITER_INSIDER)
        return space_of(object) != NULL;
    return object->type == (waiter->kind == WAITER_FOR_LIST ? TYPE_LIST : TYPE_ZSET);
}

void waiters_note_database(struct engine *engine, int database) {
    CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended) {
        const struct waiter *waiter = statement->waiters;
        while (waiter && !(waiter->room->database == database && has_something_for(waiter)))
            waiter = waiter->next;
        if (waiter)
            statement_wake(statement);
    }
}

void waiters_note_settings(struct engine *engine, int database, struct bytes key) {
    const struct lock *lock = lock_find_key(&engine->locks, database, key);
    if (!lock)
        return;
    CHAIN_EACH (request, &lock->queue, struct lock_request, link)
        lock_wake(lock_requester(request));
}

size_t waiters_count(const struct engine *engine, int database, struct bytes key) {
    const struct room *room = find_room(engine, database, key);
    size_t count = 0;
    for (size_t kind = 0; room && kind <= WAITER_INSIDER; kind++)
        count += room->sets[kind].count;
    return count;
}
