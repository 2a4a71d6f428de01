/* A set of items that are found by name: linear hashing over cache-line buckets with hash tags.
 * It grows and shrinks a few buckets at a time, during insertions and removals, so no call is slow.
 * The table never owns its items. Callers pass hash_bytes(name), so that they can reuse it. */
#pragma once

#include "base/bytes.h"
#include "base/random.h"

#include <stdint.h>

typedef struct bytes table_name_of(const void *item);
typedef void table_visitor(void *context, void *item);

/* `(struct table){.name_of = f}` is an empty table, which holds no memory. */
struct table {
    table_name_of *name_of;
    size_t count;
    struct table_buckets *buckets;
};

/* The item of that name, or NULL. Changes nothing, so it is safe within a scan. */
void *table_find(const struct table *table, struct bytes name, uint64_t hash);

/* The same, hashing the name only if the table holds anything. */
void *table_get(const struct table *table, struct bytes name);

/* No item of that name may be there. */
void table_insert(struct table *table, void *item, uint64_t hash);

/* Both find `item`, which must be there, by its address and never look inside it. */
void table_replace(struct table *table, const void *item, void *successor, uint64_t hash);
void table_remove(struct table *table, const void *item, uint64_t hash);

/* Visits a few items and returns the next cursor; 0 starts and ends. An item that is there
 * throughout is visited at least once, and exactly once if the table is left alone. The visitor
 * must not change the table. */
uint64_t table_scan(const struct table *table, uint64_t cursor, table_visitor *visit,
                    void *context);

/* Visits every item once. The visitor must not change the table, but may free the item if the
 * table is cleared next. */
void table_each(const struct table *table, table_visitor *visit, void *context);

/* Any item, about evenly, or NULL if there is none. */
void *table_random(const struct table *table, struct random *random);

/* Hints for a lookup that is soon to come: first the bucket, and a little later its likely item. */
void table_prefetch_bucket(const struct table *table, uint64_t hash);
void table_prefetch_item(const struct table *table, uint64_t hash);

/* Empties the table at once. `release`, if given, is called for each item: now if they are few, and
 * otherwise through base/reclaim.h. */
void table_clear(struct table *table, void (*release)(void *item));

size_t table_memory(const struct table *table);
