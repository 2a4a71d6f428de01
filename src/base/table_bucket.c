#include "base/table_bucket.h"

#include "base/memory.h"

#include <stdlib.h>

struct place {
    struct bucket *bucket;
    unsigned slot;
};

static void push(struct bucket *bucket, void *item, uint8_t tag) {
    bucket->tags[bucket->count] = tag;
    bucket->slots[bucket->count++] = item;
}

static void drop_last(struct bucket *bucket) {
    bucket->tags[--bucket->count] = 0;
}

static void move_last(struct bucket *from, struct bucket *to) {
    push(to, from->slots[from->count - 1], from->tags[from->count - 1]);
    drop_last(from);
}

void bucket_add(struct bucket *bucket, void *item, uint8_t tag, size_t *overflows) {
    while (bucket->continues)
        bucket = bucket_next(bucket);
    if (bucket->count == BUCKET_SLOTS) {
        struct bucket *overflow = memory_alloc(sizeof *overflow);
        *overflow = (struct bucket){0};
        ++*overflows;
        move_last(bucket, overflow);
        bucket->slots[BUCKET_LAST_SLOT] = overflow;
        bucket->continues = true;
        bucket = overflow;
    }
    push(bucket, item, tag);
}

static struct place place_of(struct bucket *bucket, const void *item, uint8_t tag) {
    for (; bucket; bucket = bucket_next(bucket))
        for (uint64_t matches = bucket_matches(bucket, tag); matches; matches &= matches - 1)
            if (bucket->slots[bucket_first_match(matches)] == item)
                return (struct place){bucket, bucket_first_match(matches)};
    abort(); /* the caller promised that it is there */
}

void bucket_replace(struct bucket *bucket, const void *item, uint8_t tag, void *successor) {
    struct place place = place_of(bucket, item, tag);
    place.bucket->slots[place.slot] = successor;
}

void bucket_remove(struct bucket *bucket, const void *item, uint8_t tag, size_t *overflows) {
    struct place hole = place_of(bucket, item, tag);
    struct bucket *previous = NULL;
    for (; bucket->continues; bucket = bucket_next(bucket))
        previous = bucket;
    hole.bucket->slots[hole.slot] = bucket->slots[bucket->count - 1];
    hole.bucket->tags[hole.slot] = bucket->tags[bucket->count - 1];
    drop_last(bucket);
    if (previous && bucket->count == 1) {
        previous->continues = false;
        move_last(bucket, previous);
        memory_free(bucket);
        --*overflows;
    }
}

void bucket_free_overflow(struct bucket *bucket, size_t *overflows) {
    for (struct bucket *next = bucket_next(bucket); next; --*overflows) {
        struct bucket *overflow = next;
        next = bucket_next(overflow);
        memory_free(overflow);
    }
}

void bucket_visit(const struct bucket *bucket, table_visitor *visit, void *context) {
    for (; bucket; bucket = bucket_next(bucket))
        for (unsigned slot = 0; slot < bucket->count; slot++)
            visit(context, bucket->slots[slot]);
}

size_t bucket_count_items(const struct bucket *bucket) {
    size_t count = 0;
    for (; bucket; bucket = bucket_next(bucket))
        count += bucket->count;
    return count;
}

void *bucket_item_at(const struct bucket *bucket, size_t position) {
    for (; bucket->continues && position >= bucket->count; bucket = bucket_next(bucket))
        position -= bucket->count;
    return bucket->slots[position];
}
