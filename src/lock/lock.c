#include "lock/lock.h"

#include "base/hash.h"

#include <assert.h>

static struct bytes name_of(const void *lock) {
    return lock_name(lock);
}

void lock_table_init(struct lock_table *table, int database_count,
                     const struct lock_events *events) {
    *table = (struct lock_table){.events = events};
    table->keys = memory_alloc((size_t)database_count * sizeof *table->keys);
    for (int i = 0; i < database_count; i++)
        table->keys[i] = (struct table){.name_of = name_of};
}

void lock_table_free(struct lock_table *table) {
    assert(table->count == 0);
    memory_free(table->keys);
}

static struct table *siblings(struct lock_table *table, int database, struct lock *key,
                              enum lock_kind kind) {
    if (kind == LOCK_ON_KEY)
        return &table->keys[database];
    return kind == LOCK_ON_ENTRY ? &key->entries : &key->predicates;
}

static struct lock *open_lock(struct lock_table *table, int database, struct lock *key,
                              enum lock_kind kind, struct bytes name) {
    struct table *names = siblings(table, database, key, kind);
    uint64_t hash = hash_bytes(name);
    struct lock *lock = table_find(names, name, hash);
    if (lock)
        return lock;
    lock = memory_alloc(sizeof *lock + name.size);
    *lock = (struct lock){
        .table = table,
        .key = key ? key : lock,
        .database = database,
        .kind = kind,
        .hash = hash,
        .entries.name_of = name_of,
        .predicates.name_of = name_of,
        .name_size = name.size,
    };
    bytes_put(lock->name, name);
    table_insert(names, lock, hash);
    table->count++;
    return lock;
}

struct lock *lock_open_key(struct lock_table *table, int database, struct bytes key) {
    return open_lock(table, database, NULL, LOCK_ON_KEY, key);
}

struct lock *lock_open_part(struct lock *key, enum lock_kind kind, struct bytes name) {
    return open_lock(key->table, key->database, key, kind, name);
}

static bool is_needed(const struct lock *lock) {
    return lock->holds.first || lock->queue.first || lock->entries.count > 0 ||
           lock->predicates.count > 0;
}

void lock_collect(struct lock *lock) {
    while (lock && !is_needed(lock)) {
        struct lock_table *table = lock->table;
        struct lock *key = lock->kind == LOCK_ON_KEY ? NULL : lock->key;
        if (lock->attachment)
            table->events->on_forget(table, lock);
        struct table *names = siblings(table, lock->database, key, lock->kind);
        table_remove(names, lock, lock->hash);
        if (names->count == 0)
            table_clear(names, NULL);
        table->count--;
        memory_free(lock);
        lock = key;
    }
}
