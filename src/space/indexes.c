#include "space/indexes.h"

#include "space/agenda.h"
#include "space/sieve.h"

enum {
    SLICE_ENTRIES = 1024,
    /* To index an entry costs several times as much as to test it, and others wait meanwhile. So
     * beyond this many entries, a query builds only a share of what it wasted. */
    HURRIED_ENTRIES = 128 * 1024,
    HURRIED_SHARE = 8,
    DROP_AFTER_MS = 10 * 60 * 1000,
    /* Keeps more templates than there is room for from evicting one another all the time. */
    REPLACE_AFTER_MS = 10 * 1000,
};

struct index *indexes_find(const struct space *space, const struct index_fields *fields) {
    CHAIN_EACH (index, &space->indexes, struct index, link) {
        if (index_fields_equal(&index->fields, fields))
            return index;
    }
    return NULL;
}

size_t indexes_count(const struct space *space, bool declared) {
    size_t count = 0;
    CHAIN_EACH (index, &space->indexes, struct index, link)
        count += index->is_declared == declared;
    return count;
}

struct index *indexes_open(struct space *space, const struct index_fields *fields, int64_t now) {
    struct index *index = indexes_find(space, fields);
    if (!index) {
        index = index_new(fields);
        chain_append(&space->indexes, &index->link);
        index_build(index, space->lanes, SLICE_ENTRIES);
    }
    index->last_used = now;
    agenda_update(space);
    return index;
}

static struct index *least_used(const struct space *space) {
    struct index *oldest = NULL;
    CHAIN_EACH (index, &space->indexes, struct index, link) {
        if (!index->is_declared && (!oldest || index->last_used < oldest->last_used))
            oldest = index;
    }
    return oldest;
}

void indexes_suggest(struct space *space, const struct index_fields *fields, int64_t now) {
    if (!indexes_find(space, fields) && indexes_count(space, false) >= MAX_AUTOMATIC_INDEXES) {
        struct index *oldest = least_used(space);
        if (now - oldest->last_used < REPLACE_AFTER_MS)
            return;
        indexes_drop(space, oldest);
    }
    indexes_open(space, fields, now);
}

void indexes_declare(struct space *space, const struct index_fields *fields, int64_t now) {
    indexes_open(space, fields, now)->is_declared = true;
    space->is_kept = true;
    agenda_update(space);
}

void indexes_drop(struct space *space, struct index *index) {
    sieves_drop_all(space);
    chain_remove(&space->indexes, &index->link);
    index_free(index);
    agenda_update(space);
}

void indexes_hurry(struct space *space, struct index *index, size_t wasted) {
    size_t share = wasted / HURRIED_SHARE;
    size_t whole = wasted < HURRIED_ENTRIES ? wasted : HURRIED_ENTRIES;
    index_build(index, space->lanes, share > whole ? share : whole);
    agenda_update(space);
}

static struct index *first_unfinished(const struct space *space) {
    CHAIN_EACH (index, &space->indexes, struct index, link) {
        if (!index_is_ready(index))
            return index;
    }
    return NULL;
}

int64_t indexes_next_work(const struct space *space) {
    if (first_unfinished(space))
        return 0;
    const struct index *oldest = least_used(space);
    return oldest ? oldest->last_used + DROP_AFTER_MS : INT64_MAX;
}

void indexes_work(struct space *space, int64_t now) {
    struct index *unfinished = first_unfinished(space);
    if (unfinished)
        index_build(unfinished, space->lanes, SLICE_ENTRIES);
    struct index *oldest = least_used(space);
    if (oldest && oldest->last_used + DROP_AFTER_MS < now)
        indexes_drop(space, oldest);
    agenda_update(space);
}
