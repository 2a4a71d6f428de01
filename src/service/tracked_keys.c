#include "service/tracked_keys.h"

#include "base/codec.h"
#include "base/hash.h"

#include <assert.h>

enum {
    READINGS_IN_SLICE = 2048,
    /* Long names, and many readers of each key, must not get round the limit on keys. */
    BYTES_PER_KEY = 512,
    LEAST_BYTE_LIMIT = 16 << 20,
};

/* A name that at least one cache holds. */
struct tracked_key {
    struct chain readings;
    size_t name_size;
    char name[];
};

/* The readings that may show a transaction's uncommitted changes. */
struct doubt {
    uint64_t txn;
    struct chain readings;
};

/* One key in one cache. */
struct reading {
    struct link in_key;
    struct link in_doubt;
    struct tracked_key *key;
    struct cache *cache;
    struct doubt *doubt; /* or NULL */
};

static struct bytes key_name(const void *item) {
    const struct tracked_key *key = item;
    return (struct bytes){key->name, key->name_size};
}

static struct bytes reading_name(const void *item) {
    return key_name(((const struct reading *)item)->key);
}

static struct bytes doubt_name(const void *item) {
    return bytes_of_number(&((const struct doubt *)item)->txn);
}

void tracked_keys_init(struct tracked_keys *tracked) {
    *tracked = (struct tracked_keys){.keys.name_of = key_name,
                                     .doubts.name_of = doubt_name,
                                     .random = {hash_bytes(BYTES("tracking"))}};
}

void tracked_keys_free(struct tracked_keys *tracked) {
    while (tracked_keys_trim(tracked, 0))
        continue;
    assert(tracked->readings == 0 && tracked->bytes == 0);
    table_clear(&tracked->keys, NULL);
    table_clear(&tracked->doubts, NULL);
    buffer_free(&tracked->stale);
}

struct cache *cache_new(struct tracker *tracker, bool wants_doubts_only) {
    struct cache *cache = memory_alloc(sizeof *cache);
    *cache = (struct cache){tracker, wants_doubts_only, .readings.name_of = reading_name};
    return cache;
}

void cache_abandon(struct tracked_keys *tracked, struct cache *cache) {
    cache->tracker = NULL;
    chain_append(&tracked->abandoned, &cache->in_abandoned);
}

static void leave_doubt(struct tracked_keys *tracked, struct reading *reading) {
    struct doubt *doubt = reading->doubt;
    if (!doubt)
        return;
    reading->doubt = NULL;
    chain_remove(&doubt->readings, &reading->in_doubt);
    if (doubt->readings.first)
        return;
    table_remove(&tracked->doubts, doubt, hash_bytes(doubt_name(doubt)));
    memory_free(doubt);
}

static void enter_doubt(struct tracked_keys *tracked, struct reading *reading, uint64_t txn) {
    if (reading->doubt && reading->doubt->txn != txn)
        txn = DOUBT_ANY_TXN;
    leave_doubt(tracked, reading);
    uint64_t hash = hash_bytes(bytes_of_number(&txn));
    reading->doubt = table_find(&tracked->doubts, bytes_of_number(&txn), hash);
    if (!reading->doubt) {
        reading->doubt = memory_alloc(sizeof *reading->doubt);
        *reading->doubt = (struct doubt){txn};
        table_insert(&tracked->doubts, reading->doubt, hash);
    }
    chain_append(&reading->doubt->readings, &reading->in_doubt);
}

static struct tracked_key *open_key(struct tracked_keys *tracked, struct bytes name,
                                    uint64_t hash) {
    struct tracked_key *key = table_find(&tracked->keys, name, hash);
    if (key)
        return key;
    key = memory_alloc(sizeof *key + name.size);
    *key = (struct tracked_key){.name_size = name.size};
    bytes_put(key->name, name);
    table_insert(&tracked->keys, key, hash);
    tracked->bytes += sizeof *key + name.size;
    return key;
}

void tracked_keys_add(struct tracked_keys *tracked, struct cache *cache, struct bytes key,
                      uint64_t doubt) {
    uint64_t hash = hash_bytes(key);
    struct reading *reading = table_find(&cache->readings, key, hash);
    if (!reading) {
        reading = memory_alloc(sizeof *reading);
        *reading = (struct reading){.key = open_key(tracked, key, hash), .cache = cache};
        chain_append(&reading->key->readings, &reading->in_key);
        table_insert(&cache->readings, reading, hash);
        tracked->readings++;
        tracked->added += sizeof *reading + key.size;
        tracked->bytes += sizeof *reading;
    }
    if (doubt != DOUBT_NONE)
        enter_doubt(tracked, reading, doubt);
}

/* The key goes with its last reading. */
static void forget(struct tracked_keys *tracked, struct reading *reading) {
    struct tracked_key *key = reading->key;
    uint64_t hash = hash_bytes(key_name(key));
    leave_doubt(tracked, reading);
    table_remove(&reading->cache->readings, reading, hash);
    chain_remove(&key->readings, &reading->in_key);
    tracked->readings--;
    tracked->bytes -= sizeof *reading;
    memory_free(reading);
    if (key->readings.first)
        return;
    table_remove(&tracked->keys, key, hash);
    tracked->bytes -= sizeof *key + key->name_size;
    memory_free(key);
}

static void make_stale(struct tracked_keys *tracked, struct reading *reading) {
    if (reading->cache->tracker) {
        buffer_append(&tracked->stale, (struct bytes){(char *)&reading->cache, sizeof(void *)});
        encode_string(&tracked->stale, reading_name(reading));
    }
    forget(tracked, reading);
}

void tracked_keys_change(struct tracked_keys *tracked, struct bytes key,
                         const struct cache *spared) {
    struct tracked_key *changed = table_get(&tracked->keys, key);
    if (!changed)
        return;
    CHAIN_EACH (reading, &changed->readings, struct reading, in_key) {
        if (reading->cache->wants_doubts_only)
            forget(tracked, reading);
        else if (reading->cache != spared)
            make_stale(tracked, reading);
    }
}

void tracked_keys_end_doubts(struct tracked_keys *tracked, uint64_t txn,
                             const struct cache *spared) {
    const uint64_t ended[] = {txn, DOUBT_ANY_TXN};
    for (size_t i = 0; i < COUNT_OF(ended); i++) {
        struct doubt *doubt = table_get(&tracked->doubts, bytes_of_number(&ended[i]));
        if (!doubt)
            continue;
        CHAIN_EACH (reading, &doubt->readings, struct reading, in_doubt) {
            if (reading->cache == spared && ended[i] == txn)
                leave_doubt(tracked, reading);
            else
                make_stale(tracked, reading);
        }
    }
}

void tracked_keys_drain(struct tracked_keys *tracked,
                        void (*tell)(struct tracker *tracker, struct bytes key)) {
    for (size_t at = 0; at < tracked->stale.size;) {
        const char *item = tracked->stale.data + at;
        const struct cache *cache = NULL;
        struct bytes key;
        memcpy((void *)&cache, item, sizeof(void *));
        at += (size_t)(packed_get(item + sizeof(void *), &key) - item);
        if (cache->tracker)
            tell(cache->tracker, key);
    }
    buffer_reset(&tracked->stale);
}

static void sweep_one(struct tracked_keys *tracked) {
    struct cache *cache = CHAIN_ITEM(tracked->abandoned.first, struct cache, in_abandoned);
    struct reading *reading = table_random(&cache->readings, &tracked->random);
    if (reading) {
        forget(tracked, reading);
        return;
    }
    chain_remove(&tracked->abandoned, &cache->in_abandoned);
    table_clear(&cache->readings, NULL);
    memory_free(cache);
}

static void evict_one(struct tracked_keys *tracked) {
    struct tracked_key *key = table_random(&tracked->keys, &tracked->random);
    CHAIN_EACH (reading, &key->readings, struct reading, in_key)
        make_stale(tracked, reading);
}

static bool is_too_large(const struct tracked_keys *tracked, size_t most_keys) {
    return most_keys > 0 &&
           (tracked->keys.count > most_keys ||
            (tracked->bytes > LEAST_BYTE_LIMIT && tracked->bytes / BYTES_PER_KEY > most_keys));
}

bool tracked_keys_trim(struct tracked_keys *tracked, size_t most_keys) {
    /* More than was added, so that no client can outrun it. */
    size_t steps = READINGS_IN_SLICE + tracked->added / sizeof(struct reading);
    tracked->added = 0;
    for (; steps > 0 && tracked->abandoned.first; steps--)
        sweep_one(tracked);
    for (; steps > 0 && is_too_large(tracked, most_keys); steps--)
        evict_one(tracked);
    return tracked->abandoned.first || is_too_large(tracked, most_keys);
}

bool tracked_keys_is_outgrowing(const struct tracked_keys *tracked) {
    return tracked->added / sizeof(struct reading) > READINGS_IN_SLICE;
}
