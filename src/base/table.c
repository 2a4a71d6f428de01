/* Linear hashing (Litwin, 1980). The low bits of a hash, as many as it takes to number the buckets,
 * name an item's bucket; if that bucket does not exist yet, one bit fewer does. So the table grows
 * by splitting one bucket and shrinks by merging one, and its load is the same at every size.
 * Buckets lie in segments, so no big array is ever allocated, zeroed, copied or freed. */
#include "base/table.h"

#include "base/hash.h"
#include "base/memory.h"
#include "base/reclaim.h"
#include "base/table_bucket.h"

enum {
    SEGMENT_BUCKETS = 256,
    HIGHEST_LOAD = 4, /* items a bucket, on average */
    LOWEST_LOAD = 2,
    LONG_CHAIN = 12, /* items in a longer one are a little less likely to be picked at random */
    BUCKETS_FREED_AT_ONCE = 32,
};

struct table_buckets {
    struct bucket **segments; /* all but the last are full */
    size_t count;
    size_t mask; /* the least 2^n - 1 that is at least count - 1 */
    size_t capacity;
    size_t directory_capacity; /* 0 while the table is tiny */
    size_t overflows;
    /* A tiny table is a single allocation, which holds its directory and its one bucket. */
    struct bucket *tiny_directory;
    struct bucket tiny_bucket;
};

static inline struct bucket *bucket_at(const struct table_buckets *buckets, size_t index) {
    return &buckets->segments[index / SEGMENT_BUCKETS][index % SEGMENT_BUCKETS];
}

static inline struct bucket *home_of(const struct table_buckets *buckets, uint64_t hash) {
    size_t index = hash & buckets->mask;
    return bucket_at(buckets, index < buckets->count ? index : index & buckets->mask >> 1);
}

/* The bucket that the one at `index`, which is not 0, is split from. */
static size_t parent_of(size_t index) {
    return index ^ (size_t)1 << (63 - __builtin_clzll(index));
}

static struct table_buckets *create_tiny(void) {
    struct table_buckets *buckets = memory_alloc(sizeof *buckets);
    *buckets = (struct table_buckets){.segments = &buckets->tiny_directory,
                                      .count = 1,
                                      .capacity = 1,
                                      .tiny_directory = &buckets->tiny_bucket};
    return buckets;
}

static void free_segment(struct table_buckets *buckets, struct bucket *segment) {
    if (segment != &buckets->tiny_bucket)
        memory_free(segment);
}

/* Gives the segment of the next bucket room for that one and some more: small tables would waste
 * too much on whole segments. */
static void fit_last_segment(struct table_buckets *buckets) {
    size_t index = buckets->count / SEGMENT_BUCKETS;
    size_t used = buckets->count % SEGMENT_BUCKETS;
    size_t room = used + 1 + buckets->count / 8;
    if (room > SEGMENT_BUCKETS)
        room = SEGMENT_BUCKETS;
    struct bucket *segment = memory_alloc_lines(room * sizeof *segment);
    if (used > 0) {
        memcpy(segment, buckets->segments[index], used * sizeof *segment);
        free_segment(buckets, buckets->segments[index]);
    }
    buckets->segments = memory_grow(buckets->directory_capacity > 0 ? buckets->segments : NULL,
                                    &buckets->directory_capacity, index + 1, sizeof(void *));
    buckets->segments[index] = segment;
    buckets->capacity = index * SEGMENT_BUCKETS + room;
}

/* Forgets the last bucket. Its items have gone elsewhere. */
static void drop_bucket(struct table_buckets *buckets) {
    struct bucket *last = bucket_at(buckets, --buckets->count);
    bucket_free_overflow(last, &buckets->overflows);
    if (buckets->count <= (buckets->mask >> 1) + 1)
        buckets->mask >>= 1;
    if (buckets->count % SEGMENT_BUCKETS == 0) {
        free_segment(buckets, last);
        buckets->capacity = buckets->count;
    }
}

static void free_directory(struct table_buckets *buckets) {
    if (buckets->directory_capacity > 0)
        memory_free(buckets->segments);
    memory_free(buckets);
}

/* A split reads the names of its items, which are fetched while the insertions before it run. */
static void prefetch_next_split(const struct table_buckets *buckets) {
    const struct bucket *bucket = bucket_at(buckets, parent_of(buckets->count));
    for (; bucket; bucket = bucket_next(bucket))
        for (unsigned slot = 0; slot < bucket->count; slot++) {
            __builtin_prefetch(bucket->slots[slot]);
            __builtin_prefetch((const char *)bucket->slots[slot] + 32);
        }
    __builtin_prefetch(bucket_next(bucket_at(buckets, parent_of(buckets->count + 1))));
}

static void split_bucket(struct table_buckets *buckets, table_name_of *name_of) {
    if (buckets->count == buckets->capacity)
        fit_last_segment(buckets);
    size_t index = buckets->count++;
    buckets->mask |= index;
    struct bucket *parent = bucket_at(buckets, parent_of(index));
    struct bucket old = *parent;
    *parent = *bucket_at(buckets, index) = (struct bucket){0};
    for (const struct bucket *bucket = &old; bucket; bucket = bucket_next(bucket))
        for (unsigned slot = 0; slot < bucket->count; slot++) {
            void *item = bucket->slots[slot];
            struct bucket *home = home_of(buckets, hash_bytes(name_of(item)));
            bucket_add(home, item, bucket->tags[slot], &buckets->overflows);
        }
    bucket_free_overflow(&old, &buckets->overflows);
    prefetch_next_split(buckets);
}

static void merge_bucket(struct table_buckets *buckets) {
    size_t index = buckets->count - 1;
    struct bucket *parent = bucket_at(buckets, parent_of(index));
    for (struct bucket *bucket = bucket_at(buckets, index); bucket; bucket = bucket_next(bucket))
        for (unsigned slot = 0; slot < bucket->count; slot++)
            bucket_add(parent, bucket->slots[slot], bucket->tags[slot], &buckets->overflows);
    drop_bucket(buckets);
    if (buckets->capacity > 2 * buckets->count + 2)
        fit_last_segment(buckets);
}

void *table_find(const struct table *table, struct bytes name, uint64_t hash) {
    if (!table->buckets)
        return NULL;
    uint8_t tag = bucket_tag(hash);
    for (struct bucket *bucket = home_of(table->buckets, hash); bucket;
         bucket = bucket_next(bucket))
        for (uint64_t matches = bucket_matches(bucket, tag); matches; matches &= matches - 1) {
            void *item = bucket->slots[bucket_first_match(matches)];
            if (bytes_equal(table->name_of(item), name))
                return item;
        }
    return NULL;
}

void *table_get(const struct table *table, struct bytes name) {
    return table->buckets ? table_find(table, name, hash_bytes(name)) : NULL;
}

void table_insert(struct table *table, void *item, uint64_t hash) {
    if (!table->buckets)
        table->buckets = create_tiny();
    struct table_buckets *buckets = table->buckets;
    if (table->count >= BUCKET_SLOTS && table->count >= HIGHEST_LOAD * buckets->count)
        split_bucket(buckets, table->name_of);
    bucket_add(home_of(buckets, hash), item, bucket_tag(hash), &buckets->overflows);
    table->count++;
}

void table_replace(struct table *table, const void *item, void *successor, uint64_t hash) {
    bucket_replace(home_of(table->buckets, hash), item, bucket_tag(hash), successor);
}

void table_remove(struct table *table, const void *item, uint64_t hash) {
    struct table_buckets *buckets = table->buckets;
    bucket_remove(home_of(buckets, hash), item, bucket_tag(hash), &buckets->overflows);
    if (--table->count == 0 && buckets->directory_capacity == 0) {
        table->buckets = NULL;
        memory_free(buckets);
    } else if (table->count == 0) {
        table_clear(table, NULL);
    } else if (buckets->count > 1 && table->count < LOWEST_LOAD * buckets->count) {
        merge_bucket(buckets);
    }
}

/* Read with its bits reversed, a hash is a point on a line, a bucket is a stretch of that line
 * however the table changes, and a cursor is the point up to which all has been visited. */
uint64_t table_scan(const struct table *table, uint64_t cursor, table_visitor *visit,
                    void *context) {
    const struct table_buckets *buckets = table->buckets;
    if (!buckets)
        return 0;
    bucket_visit(home_of(buckets, cursor), visit, context);
    uint64_t top_bit = buckets->mask ^ buckets->mask >> 1;
    bool is_split = ((cursor & buckets->mask) | top_bit) < buckets->count;
    uint64_t zeros = ~cursor & (is_split ? buckets->mask : buckets->mask >> 1);
    if (zeros == 0)
        return 0;
    uint64_t carry = (uint64_t)1 << (63 - __builtin_clzll(zeros));
    return (cursor & (carry - 1)) | carry;
}

void table_each(const struct table *table, table_visitor *visit, void *context) {
    for (size_t index = 0; table->buckets && index < table->buckets->count; index++)
        bucket_visit(bucket_at(table->buckets, index), visit, context);
}

void *table_random(const struct table *table, struct random *random) {
    const struct table_buckets *buckets = table->buckets;
    while (buckets) {
        const struct bucket *bucket = bucket_at(buckets, random_below(random, buckets->count));
        size_t count = bucket_count_items(bucket);
        size_t position = random_below(random, count > LONG_CHAIN ? count : LONG_CHAIN);
        if (position < count)
            return bucket_item_at(bucket, position);
    }
    return NULL;
}

void table_prefetch_bucket(const struct table *table, uint64_t hash) {
    if (table->buckets)
        __builtin_prefetch(home_of(table->buckets, hash));
}

void table_prefetch_item(const struct table *table, uint64_t hash) {
    if (!table->buckets)
        return;
    const struct bucket *bucket = home_of(table->buckets, hash);
    uint64_t matches = bucket_matches(bucket, bucket_tag(hash));
    const char *likely = matches ? bucket->slots[bucket_first_match(matches)] : bucket_next(bucket);
    if (likely) {
        /* An item is seldom aligned to a cache line. */
        __builtin_prefetch(likely);
        __builtin_prefetch(likely + 63);
    }
}

struct garbage {
    struct table_buckets *buckets;
    void (*release)(void *item);
};

static void release_item(void *context, void *item) {
    const struct garbage *garbage = context;
    garbage->release(item);
}

static bool free_some(struct garbage *garbage) {
    struct table_buckets *buckets = garbage->buckets;
    for (int i = 0; i < BUCKETS_FREED_AT_ONCE; i++) {
        if (garbage->release)
            bucket_visit(bucket_at(buckets, buckets->count - 1), release_item, garbage);
        drop_bucket(buckets);
        if (buckets->count == 0) {
            free_directory(buckets);
            return true;
        }
    }
    return false;
}

static bool reclaim_table(void *garbage) {
    if (!free_some(garbage))
        return false;
    memory_free(garbage);
    return true;
}

void table_clear(struct table *table, void (*release)(void *item)) {
    struct garbage garbage = {table->buckets, release};
    table->buckets = NULL;
    table->count = 0;
    if (!garbage.buckets || free_some(&garbage))
        return;
    struct garbage *rest = memory_alloc(sizeof *rest);
    *rest = garbage;
    reclaim_later(reclaim_table, rest);
}

size_t table_memory(const struct table *table) {
    const struct table_buckets *buckets = table->buckets;
    if (!buckets)
        return 0;
    size_t in_segments = buckets->directory_capacity > 0 ? buckets->capacity : 0;
    return sizeof *buckets + buckets->directory_capacity * sizeof(void *) +
           (in_segments + buckets->overflows) * sizeof(struct bucket);
}
