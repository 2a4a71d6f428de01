/* The scripts that have been compiled, by their digests. The least recently used go first: past 500
 * of those that only EVAL has sent, as in Redis, and past 64 MiB of all. */
#pragma once

#include "script/digest.h"
#include "script/interpreter.h"

struct script_cache {
    struct table by_digest;
    struct table by_source; /* spares EVAL the SHA-1 */
    struct chain sent;      /* by EVAL alone; the least recently used is first */
    struct chain loaded;    /* by SCRIPT LOAD; the same */
    size_t sent_count;
    size_t size;
};

void cache_open(struct script_cache *cache);
void cache_clear(struct script_cache *cache, struct interpreter *interpreter);

/* What these two return lasts until the next script is added or the cache is cleared. */

/* NULL if it is not there. A digest may be in either case. */
const struct program *cache_find(struct script_cache *cache, struct bytes digest);

/* Compiles the script unless it is there. Returns NULL, having replied an error, if it cannot. */
const struct program *cache_add(struct script_cache *cache, struct interpreter *interpreter,
                                struct bytes source, bool is_loaded, struct reply *reply);

/* `program` is one of those. */
struct bytes cache_source(const struct program *program);
