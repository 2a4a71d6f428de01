/* For client-side caching: which caches hold which keys. Keys are names alone, whatever their
 * database. A cache hears of a key once, and must read it anew to hear of it again. */
#pragma once

#include "base/buffer.h"
#include "base/chain.h"
#include "base/table.h"

struct tracker;

/* What the server knows of one client's cache. */
struct cache {
    struct tracker *tracker; /* NULL once it is abandoned */
    bool wants_doubts_only;  /* it hears of commits in another way */
    struct table readings;
    struct link in_abandoned;
};

struct tracked_keys {
    struct table keys;
    struct table doubts;
    struct chain abandoned; /* caches whose readings are yet to be freed */
    struct buffer stale;    /* what caches are yet to be told */
    size_t readings;
    size_t bytes;
    size_t added; /* bytes, since the latest trim */
    struct random random;
};

/* Whose uncommitted changes a reply may show: a transaction's id, or one of these. */
#define DOUBT_NONE ((uint64_t)0)
#define DOUBT_ANY_TXN UINT64_MAX

void tracked_keys_init(struct tracked_keys *tracked);

/* All caches are abandoned first. */
void tracked_keys_free(struct tracked_keys *tracked);

struct cache *cache_new(struct tracker *tracker, bool wants_doubts_only);

/* It hears no more, and a later trim frees it. */
void cache_abandon(struct tracked_keys *tracked, struct cache *cache);

void tracked_keys_add(struct tracked_keys *tracked, struct cache *cache, struct bytes key,
                      uint64_t doubt);

/* These two make keys stale in every cache but `spared`, which may be NULL and goes on holding
 * them: the key that has changed, and those that may show what the transaction has now lost or
 * committed. */
void tracked_keys_change(struct tracked_keys *tracked, struct bytes key,
                         const struct cache *spared);
void tracked_keys_end_doubts(struct tracked_keys *tracked, uint64_t txn,
                             const struct cache *spared);

/* Tells each tracker what has become stale, in that order. */
void tracked_keys_drain(struct tracked_keys *tracked,
                        void (*tell)(struct tracker *tracker, struct bytes key));

/* A slice of work: frees what abandoned caches hold, and then makes keys stale until at most
 * `most_keys` are left, unless that is 0. Drain before and after. True if work remains. */
bool tracked_keys_trim(struct tracked_keys *tracked, size_t most_keys);

/* Whether so much has been added since the latest trim that the next must not wait for its turn. */
bool tracked_keys_is_outgrowing(const struct tracked_keys *tracked);
