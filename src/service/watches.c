#include "service/watches.h"

#include "base/hash.h"
#include "service/service_state.h"
#include "service/session_state.h"
#include "service/watched_key.h"
#include "store/hash.h"
#include "txn/isolation/locking.h"
#include "txn/isolation/seals.h"

struct watch {
    struct watcher *watcher;
    struct watched_key *key;
    struct link in_key;
    struct link in_watcher;

    /* Of the key, when the watch began. */
    uint64_t changes;
    uint64_t removals;
    int64_t deadline;
    int64_t field_deadline;
    bool had_expired;
};

struct watcher {
    struct chain watches;
    size_t size;
};

static struct bytes name_of(const void *item) {
    const struct watched_key *key = item;
    return (struct bytes){key->name, key->size};
}

struct watches *watches_new(const struct engine *engine) {
    struct watches *watches =
        memory_zalloc(sizeof *watches + (size_t)engine->database_count * sizeof(struct table));
    watches->engine = engine;
    watches->random = (struct random){hash_bytes(BYTES("watches"))};
    for (int i = 0; i < engine->database_count; i++)
        watches->keys[i].name_of = name_of;
    return watches;
}

void watches_free(struct watches *watches) {
    for (int i = 0; i < watches->engine->database_count; i++)
        table_clear(&watches->keys[i], memory_free);
    memory_free(watches);
}

size_t watches_size(const struct session *session) {
    return session->watcher ? session->watcher->size : 0;
}

static const struct object *find_committed(const struct watches *watches, int database,
                                           struct bytes key) {
    const struct object *object = table_get(&watches->engine->databases[database]->objects, key);
    const struct space *space = space_of(object);
    return space && space->is_hollow ? NULL : object;
}

struct watched_key *watched_key_open(struct watches *watches, int database, struct bytes name) {
    struct watched_key *key = table_get(&watches->keys[database], name);
    if (!key) {
        key = memory_alloc(sizeof *key + name.size);
        *key = (struct watched_key){database, .changes = random_next(&watches->random) >> 2,
                                    .size = name.size};
        bytes_put(key->name, name);
        table_insert(&watches->keys[database], key, hash_bytes(name));
        watches->count++;
    }
    return key;
}

void watched_key_collect(struct watches *watches, struct watched_key *key) {
    if (key->watches.first || key->kept_until != 0)
        return;
    table_remove(&watches->keys[key->database], key, hash_bytes(name_of(key)));
    watches->count--;
    memory_free(key);
}

/* Either list may be long, but rarely both, so walk them side by side. */
static struct watch *find_watch(const struct watcher *watcher, const struct watched_key *key) {
    const struct link *of_key = key->watches.first;
    const struct link *of_watcher = watcher->watches.first;
    for (; of_key && of_watcher; of_key = of_key->next, of_watcher = of_watcher->next) {
        if (CONTAINER_OF(of_key, struct watch, in_key)->watcher == watcher)
            return CONTAINER_OF(of_key, struct watch, in_key);
        if (CONTAINER_OF(of_watcher, struct watch, in_watcher)->key == key)
            return CONTAINER_OF(of_watcher, struct watch, in_watcher);
    }
    return NULL;
}

void watches_add(struct session *session, struct bytes name) {
    struct watches *watches = session->service->watches;
    if (!session->watcher)
        session->watcher = memory_zalloc(sizeof *session->watcher);
    struct watched_key *key = watched_key_open(watches, session->database, name);
    if (find_watch(session->watcher, key))
        return;
    const struct object *object = find_committed(watches, session->database, name);
    struct watch *watch = memory_alloc(sizeof *watch);
    *watch =
        (struct watch){session->watcher, key, .changes = key->changes, .removals = key->removals,
                       .deadline = object ? object_deadline(object) : NO_DEADLINE};
    watch->field_deadline = hash_next_deadline((struct hash_view){object, watches->engine->now});
    watch->had_expired = watch->deadline != NO_DEADLINE && watches->engine->now > watch->deadline;
    chain_append(&key->watches, &watch->in_key);
    chain_append(&session->watcher->watches, &watch->in_watcher);
    session->watcher->size += sizeof *watch + sizeof *key + name.size;
}

static struct watch *open_watch(struct session *session, struct bytes name) {
    watches_add(session, name);
    return find_watch(session->watcher,
                      table_get(&session->service->watches->keys[session->database], name));
}

uint64_t watches_mark(struct session *session, struct bytes name) {
    const struct watch *watch = open_watch(session, name);
    return watch->changes + watch->removals;
}

bool watches_resume(struct session *session, struct bytes name, uint64_t mark) {
    struct watch *watch = open_watch(session, name);
    const struct watches *watches = session->service->watches;
    const struct object *object = find_committed(watches, session->database, name);
    int64_t fields_due = object ? object_fields_due(object) : NO_DEADLINE;
    watch->changes = watch->key->changes;
    watch->removals = watch->key->removals;
    return watch->changes + watch->removals == mark && !watch->had_expired &&
           (fields_due == NO_DEADLINE || watches->engine->now <= fields_due);
}

void watches_keep(struct session *session) {
    if (!session->watcher)
        return;
    CHAIN_EACH (watch, &session->watcher->watches, struct watch, in_watcher)
        watched_key_keep(session->service->watches, watch->key);
}

void watches_leave(struct session *session) {
    struct watches *watches = session->service->watches;
    if (!session->watcher)
        return;
    CHAIN_EACH (watch, &session->watcher->watches, struct watch, in_watcher) {
        struct watched_key *key = watch->key;
        chain_remove(&key->watches, &watch->in_key);
        memory_free(watch);
        watched_key_collect(watches, key);
    }
    memory_free(session->watcher);
    session->watcher = NULL;
}

/* A key that was past its time when the watch began does not change by being removed. */
static bool is_broken(const struct watch *watch, int64_t now) {
    bool has_expired = watch->deadline != NO_DEADLINE && now > watch->deadline;
    bool has_lost_field = watch->field_deadline != NO_DEADLINE && now > watch->field_deadline;
    return watch->key->changes != watch->changes || has_lost_field ||
           (!watch->had_expired && (has_expired || watch->key->removals != watch->removals));
}

bool watches_are_broken(const struct session *session) {
    if (!session->watcher)
        return false;
    CHAIN_EACH (watch, &session->watcher->watches, struct watch, in_watcher) {
        if (is_broken(watch, session->service->engine->now))
            return true;
    }
    return false;
}

bool watches_await_seals(const struct session *session, struct statement *statement) {
    if (!session->watcher || !seals_exist(statement->engine))
        return true;
    CHAIN_EACH (watch, &session->watcher->watches, struct watch, in_watcher) {
        const struct lock *lock = locking_key(statement, watch->key->database, name_of(watch->key));
        if (!seals_await_key(statement, lock, NULL, NULL))
            return false;
    }
    return true;
}

static void touch(struct watched_key *key, bool is_removal) {
    key->changes += !is_removal;
    key->removals += is_removal;
}

void watches_touch(struct watches *watches, int database, struct bytes key, bool has_expired) {
    struct watched_key *watched =
        watches->count > 0 ? table_get(&watches->keys[database], key) : NULL;
    if (watched)
        touch(watched, has_expired);
}

struct replacement {
    const struct watches *watches;
    int other;
};

static void touch_if_replaced(void *context, void *item) {
    const struct replacement *replacement = context;
    struct watched_key *key = item;
    bool arrives = replacement->other >= 0 &&
                   find_committed(replacement->watches, replacement->other, name_of(key));
    if (arrives || find_committed(replacement->watches, key->database, name_of(key)))
        touch(key, !arrives);
}

void watches_touch_database(struct watches *watches, int database, int other) {
    table_each(&watches->keys[database], touch_if_replaced, &(struct replacement){watches, other});
}
