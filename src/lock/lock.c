#include "lock/lock.h"

#include "base/hash.h"

#include <assert.h>

static struct bytes name_of(const void *lock) {
    return lock_name(lock);
}

void lock_table_init(struct lock_table *table, int database_count,
                     const struct lock_events *events) {
    *table = (struct lock_table){
        .events = events,
        .blank_annex = {table, .entries.name_of = name_of, .predicates.name_of = name_of}};
    table->keys = memory_alloc((size_t)database_count * sizeof *table->keys);
    for (int i = 0; i < database_count; i++)
        table->keys[i] = (struct table){.name_of = name_of};
}

void lock_table_free(struct lock_table *table) {
    assert(table->count == 0);
    memory_free(table->keys);
}

static bool has_annex(const struct lock *lock) {
    return lock->annex != &lock->annex->table->blank_annex;
}

struct lock_annex *lock_open_annex(struct lock *lock) {
    if (!has_annex(lock))
        lock->annex = memcpy(memory_alloc(sizeof *lock->annex), lock->annex, sizeof *lock->annex);
    return lock->annex;
}

static struct table *siblings(struct lock_table *table, int database, struct lock *key,
                              enum lock_kind kind) {
    if (!key)
        return &table->keys[database];
    return kind == LOCK_ON_ENTRY ? &key->annex->entries : &key->annex->predicates;
}

static struct lock *open_lock(struct lock_table *table, int database, struct lock *key,
                              enum lock_kind kind, struct bytes name) {
    struct table *names = siblings(table, database, key, kind);
    uint64_t hash = hash_bytes(name);
    struct lock *lock = table_find(names, name, hash);
    if (lock)
        return lock;
    size_t size = offsetof(struct lock, name) + name.size;
    lock = memory_alloc(size > sizeof *lock ? size : sizeof *lock);
    *lock = (struct lock){
        .key = key ? key : lock,
        .annex = &table->blank_annex,
        .database = (uint16_t)database,
        .kind = (uint8_t)kind,
        .name_size = name.size & LOW_BITS(48),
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
    return open_lock(lock_open_annex(key)->table, key->database, key, kind, name);
}

static bool is_needed(const struct lock *lock) {
    const struct lock_annex *annex = lock->annex;
    return lock->holds.first || annex->queue.first || annex->entries.count > 0 ||
           annex->predicates.count > 0;
}

void lock_collect(struct lock *lock) {
    while (lock && !is_needed(lock)) {
        struct lock_table *table = lock->annex->table;
        struct lock *key = lock->kind == LOCK_ON_KEY ? NULL : lock->key;
        if (lock->annex->attachment)
            table->events->on_forget(table, lock);
        struct table *names = siblings(table, lock->database, key, lock->kind);
        if (names->count == 1)
            table_clear(names, NULL);
        else
            table_remove(names, lock, hash_bytes(lock_name(lock)));
        table->count--;
        if (has_annex(lock))
            memory_free(lock->annex);
        memory_free(lock);
        lock = key;
    }
}
