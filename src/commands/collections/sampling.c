#include "commands/collections/sampling.h"

#include "base/memory.h"

#include <stdlib.h>

enum {
    /* Below one position in this many, drawing positions beats walking over all of them. */
    SPARSE_RATIO = 16,
    /* With repeats, the size of the data does not bound the reply, so these must. */
    MAX_REPEATS = 2000000,
    MAX_REPEATS_REPLY_SIZE = 64 * 1024 * 1024,
};

static int compare_positions(const void *a, const void *b) {
    size_t left = *(const size_t *)a;
    size_t right = *(const size_t *)b;
    return (left > right) - (left < right);
}

static void draw_positions(struct random *random, size_t *positions, size_t count, size_t total) {
    size_t distinct = 0;
    while (distinct < count) {
        for (size_t i = distinct; i < count; i++)
            positions[i] = random_below(random, total);
        qsort(positions, count, sizeof *positions, compare_positions);
        distinct = 1;
        for (size_t i = 1; i < count; i++)
            if (positions[i] != positions[distinct - 1])
                positions[distinct++] = positions[i];
    }
}

size_t *sample_positions(struct random *random, size_t count, size_t total) {
    size_t *positions = memory_alloc(count * sizeof *positions);
    if (count < total / SPARSE_RATIO) {
        draw_positions(random, positions, count, total);
        return positions;
    }
    for (size_t position = 0, chosen = 0; chosen < count; position++)
        if (random_below(random, total - position) < count - chosen)
            positions[chosen++] = position;
    return positions;
}

static struct element any_element(struct call *call, const struct object *collection) {
    return collection_at(collection, random_below(call->random, collection_count(collection)));
}

static void reply_distinct(struct call *call, const struct object *collection, size_t count,
                           enum element_form form) {
    size_t total = collection_count(collection);
    reply_elements_header(call->reply, count < total ? count : total, form);
    if (count >= total) {
        /* Redis gives a whole sorted set from the top down. */
        reply_span(call->reply, collection, (struct span){0, total}, collection->type == TYPE_ZSET,
                   form);
        return;
    }
    size_t *positions = sample_positions(call->random, count, total);
    for (size_t i = 0; i < count && !call->reply->overflowed; i++)
        reply_element(call->reply, collection->type, collection_at(collection, positions[i]), form);
    memory_free(positions);
}

static void reply_with_repeats(struct call *call, const struct object *collection, size_t count,
                               enum element_form form) {
    struct reply *reply = call->reply;
    size_t mark = reply_mark(reply);
    bool fits = count <= MAX_REPEATS;
    reply_elements_header(reply, count, form);
    for (; fits && count > 0; count--) {
        reply_element(reply, collection->type, any_element(call, collection), form);
        fits = !reply->overflowed && reply_mark(reply) - mark <= MAX_REPEATS_REPLY_SIZE;
    }
    if (fits)
        return;
    reply_rewind(reply, mark);
    reply_error(reply, "ERR value is out of range, the reply would be too large; ask for fewer");
}

/* As call_read. A hash with lapsed fields is given as a copy without them, which the caller frees.
 */
static bool read_population(struct call *call, enum object_type type,
                            const struct object **collection, struct object **copy) {
    if (!call_read(call, call->argv[1], type, collection))
        return false;
    struct hash_view hash = keys_view_hash(call->statement, call->database, *collection);
    if (hash_has_lapsed_fields(hash.object, hash.horizon))
        *collection = *copy = hash_copy(hash);
    return true;
}

static void run_with_count(struct call *call, enum object_type type, const char *pairs_keyword) {
    int64_t count = 0;
    bool with_values = call->argc > 3;
    if (!collection_parse_signed(call, 2, &count))
        return;
    if (with_values && (call->argc > 4 || !bytes_is(call->argv[3], pairs_keyword))) {
        call_syntax_error(call);
        return;
    }
    size_t magnitude = (size_t)(count < 0 ? -count : count);
    if (with_values && magnitude > INT64_MAX / 2) {
        reply_error(call->reply, "ERR value is out of range");
        return;
    }
    const struct object *collection = NULL;
    struct object *copy = NULL;
    if (!read_population(call, type, &collection, &copy))
        return;
    enum element_form form = element_form(call->reply, with_values);
    if (!collection)
        reply_array(call->reply, 0);
    else if (count < 0)
        reply_with_repeats(call, collection, magnitude, form);
    else
        reply_distinct(call, collection, magnitude, form);
    object_free(copy);
}

void sample_run(struct call *call, enum object_type type, const char *pairs_keyword) {
    const struct object *collection = NULL;
    struct object *copy = NULL;
    if (call->argc > 3 && !pairs_keyword)
        call_syntax_error(call);
    else if (call->argc > 2)
        run_with_count(call, type, pairs_keyword ? pairs_keyword : "");
    else if (!read_population(call, type, &collection, &copy))
        return;
    else if (collection)
        reply_bulk(call->reply, any_element(call, collection).name);
    else
        reply_null(call->reply);
    object_free(copy);
}
