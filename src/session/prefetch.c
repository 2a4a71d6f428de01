/* Fetching into the cache what a batch of pipelined requests will read. Each stage is done for all
 * requests before the next, so they share its wait for memory. A wrong guess costs little. */
#include "base/hash.h"
#include "service/registry.h"
#include "service/service_state.h"
#include "session/session.h"
#include "store/collection.h"

/* A table or a tree with fewer items is likely to be in the cache. */
enum { LEAST_TO_PREFETCH = 4096 };

/* Nearly every command that has a key has it first. */
static struct bytes key_of(struct session_request request) {
    return request.argv[1];
}

static bool has_all(unsigned categories, unsigned wanted) {
    return (categories & wanted) == wanted;
}

struct lookup {
    const struct database *database;
    struct bytes key;
    const struct object *object;
};

/* A big collection is the key of many requests in a row. `hash` is NULL if it is not known. */
static const struct object *look_up(struct lookup *last, struct bytes key, const uint64_t *hash) {
    if (hash || !last->object || !bytes_equal(key, last->key))
        last->object = database_find(last->database, key, hash ? *hash : hash_bytes(key));
    last->key = key;
    return last->object;
}

/* The quick commands of a hash, set or sorted set search it for a name. A write to a string or to a
 * whole key searches the deadlines, if the key has one. */
static struct btree_hint hint_for(struct session_request request, unsigned categories,
                                  struct lookup *lookup, const uint64_t *hash) {
    const struct database *database = lookup->database;
    if (categories & (CATEGORY_HASH | CATEGORY_SET | CATEGORY_SORTEDSET)) {
        if (request.argc < 3 || !(categories & CATEGORY_FAST))
            return (struct btree_hint){0};
        size_t name = categories & CATEGORY_SORTEDSET ? request.argc - 1 : 2;
        return collection_hint(look_up(lookup, key_of(request), hash), request.argv[name],
                               LEAST_TO_PREFETCH);
    }
    bool replaces = has_all(categories, CATEGORY_WRITE | CATEGORY_STRING) ||
                    has_all(categories, CATEGORY_WRITE | CATEGORY_KEYSPACE);
    if (!replaces || database->deadlines.count < LEAST_TO_PREFETCH)
        return (struct btree_hint){0};
    const struct object *object = look_up(lookup, key_of(request), hash);
    return object && object->has_deadline ? database_deadline_hint(database, object)
                                          : (struct btree_hint){0};
}

static void prefetch_trees(const struct session *session, const struct session_request *requests,
                           size_t count, const uint64_t *hashes) {
    struct lookup lookup = {session->service->engine->databases[session->database]};
    struct btree_hint hints[MOST_PREFETCHED];
    size_t hint_count = 0;
    for (size_t i = 0; i < count; i++) {
        const struct registered_command *entry =
            registry_find(session->service->registry, requests[i].argv[0]);
        if (!entry)
            continue;
        hints[hint_count] =
            hint_for(requests[i], entry->categories, &lookup, hashes ? &hashes[i] : NULL);
        hint_count += hints[hint_count].node != NULL;
    }
    btree_prefetch(hints, hint_count);
}

void session_prefetch(const struct session *session, const struct session_request *requests,
                      size_t count) {
    const struct database *database = session->service->engine->databases[session->database];
    bool has_many_keys = database->objects.count >= LEAST_TO_PREFETCH;
    uint64_t hashes[MOST_PREFETCHED];
    for (size_t i = 0; has_many_keys && i < count; i++) {
        hashes[i] = hash_bytes(key_of(requests[i]));
        table_prefetch_bucket(&database->objects, hashes[i]);
    }
    for (size_t i = 0; has_many_keys && i < count; i++)
        table_prefetch_item(&database->objects, hashes[i]);
    if (database->name_trees > 0 || database->deadlines.count >= LEAST_TO_PREFETCH)
        prefetch_trees(session, requests, count, has_many_keys ? hashes : NULL);
}
