#include "txn/state/stream_waiters.h"

#include "base/hash.h"
#include "store/stream_group.h"

#include <inttypes.h>

/* All waiters lie in one tree, in the order of these fields. */
struct line_place {
    int database;
    struct bytes key;
    enum { READERS, DIRTY_READERS, CONSUMERS } kind;
    struct bytes group;
    struct stream_id after; /* a reader's */
    uint64_t ticket;
};

struct stream_waiter {
    struct line_place place;
    struct statement *statement;
    struct stream_waiter *next; /* of the same statement */
    bool has_baton;
    char texts[];
};

static int compare_numbers(uint64_t a, uint64_t b) {
    return (a > b) - (a < b);
}

static int compare_keys(const struct line_place *a, const struct line_place *b) {
    return a->database != b->database ? a->database - b->database : bytes_compare(a->key, b->key);
}

/* A line is the readers of one key, its dirty readers, or the consumers of one of its groups. */
static int compare_lines(const struct line_place *a, const struct line_place *b) {
    int order = compare_keys(a, b);
    if (order == 0)
        order = compare_numbers(a->kind, b->kind);
    return order != 0 ? order : bytes_compare(a->group, b->group);
}

static int compare_places(const void *context, const void *waiter) {
    const struct line_place *a = context;
    const struct line_place *b = waiter;
    int order = compare_lines(a, b);
    if (order == 0)
        order = stream_id_compare(a->after, b->after);
    return order != 0 ? order : compare_numbers(a->ticket, b->ticket);
}

static struct btree_probe probe_of(const struct line_place *place) {
    return (struct btree_probe){hash_bytes(place->key), compare_places, place};
}

static void enter(struct statement *statement, struct line_place place) {
    static const struct btree_type borrowed = {0};
    struct btree *waiters = &statement->engine->stream_waiters;
    place.ticket = statement->arrival;
    struct btree_probe probe = probe_of(&place);
    /* A command may name a stream twice. */
    if (btree_find(waiters, &probe))
        return;
    struct stream_waiter *waiter = memory_alloc(sizeof *waiter + place.key.size + place.group.size);
    *waiter = (struct stream_waiter){place, statement, statement->stream_waiters};
    char *group = bytes_put(waiter->texts, place.key);
    bytes_put(group, place.group);
    waiter->place.key.data = waiter->texts;
    waiter->place.group.data = group;
    statement->stream_waiters = waiter;
    waiters->type = &borrowed;
    btree_insert(waiters, &probe, waiter);
}

void stream_waiters_enter_reader(struct statement *statement, int database, struct bytes key,
                                 struct stream_id after) {
    bool is_dirty = statement_reads_dirty(statement);
    enter(statement,
          (struct line_place){database, key, is_dirty ? DIRTY_READERS : READERS, .after = after});
}

void stream_waiters_enter_consumer(struct statement *statement, int database, struct bytes key,
                                   struct bytes group) {
    enter(statement, (struct line_place){database, key, CONSUMERS, group});
}

void stream_waiters_leave(struct statement *statement) {
    while (statement->stream_waiters) {
        struct stream_waiter *waiter = statement->stream_waiters;
        statement->stream_waiters = waiter->next;
        struct btree_probe probe = probe_of(&waiter->place);
        btree_remove(&statement->engine->stream_waiters, &probe);
        if (waiter->has_baton) {
            waiter->next = statement->stream_batons;
            statement->stream_batons = waiter;
        } else {
            memory_free(waiter);
        }
    }
}

/* The first waiter for the same key that is not before `place`, or NULL. */
static struct stream_waiter *first_from(const struct engine *engine,
                                        const struct line_place *place) {
    struct btree_probe probe = probe_of(place);
    size_t position = btree_lower_bound(&engine->stream_waiters, &probe);
    if (position == engine->stream_waiters.count)
        return NULL;
    struct stream_waiter *waiter = btree_at(&engine->stream_waiters, position).value;
    return compare_keys(place, &waiter->place) == 0 ? waiter : NULL;
}

static const struct stream *as_stream(const struct object *object) {
    return is_stream(object) ? stream_of(object) : NULL;
}

static const struct object *committed_object(const struct engine *engine,
                                             const struct line_place *place) {
    return table_get(&engine->databases[place->database]->objects, place->key);
}

/* Whether it would now find entries, or an error. */
static bool is_due(const struct stream_waiter *waiter, const struct stream *stream) {
    if (waiter->place.kind != CONSUMERS)
        return stream && stream_has_entry_after(stream, waiter->place.after);
    const struct stream_group *group = stream_find_group(stream, waiter->place.group);
    return !group || stream_has_entry_after(stream, group->position.last_id);
}

/* A consumer's waiter lives on until its statement has run. */
static void wake(struct stream_waiter *waiter) {
    waiter->has_baton = waiter->place.kind == CONSUMERS;
    statement_wake(waiter->statement);
}

void stream_waiters_note_key(struct engine *engine, int database, struct bytes key,
                             const struct object *object) {
    if (engine->stream_waiters.count == 0)
        return;
    const struct stream *stream = as_stream(object);
    struct line_place place = {database, key};
    for (struct stream_waiter *waiter = NULL; (waiter = first_from(engine, &place));) {
        bool is_woken = is_due(waiter, stream);
        if (!is_woken || waiter->place.kind == CONSUMERS) {
            /* On to the next line. The name of the group must outlive a waiter that is woken. */
            place = waiter->place;
            place.key = key;
            place.after = STREAM_ID_MAX;
            place.ticket = UINT64_MAX;
        }
        if (is_woken)
            wake(waiter);
        if (is_woken && place.kind == CONSUMERS && !stream_find_group(stream, place.group))
            place = (struct line_place){database, key, CONSUMERS, place.group};
    }
}

void stream_waiters_note_draft(struct engine *engine, int database, struct bytes key,
                               const struct object *object) {
    if (engine->stream_waiters.count == 0)
        return;
    struct line_place place = {database, key, DIRTY_READERS};
    struct stream_waiter *waiter = NULL;
    while ((waiter = first_from(engine, &place)) && waiter->place.kind == DIRTY_READERS &&
           is_due(waiter, as_stream(object)))
        wake(waiter);
}

void stream_waiters_pass_batons(struct statement *statement) {
    struct engine *engine = statement->engine;
    while (statement->stream_batons) {
        struct stream_waiter *baton = statement->stream_batons;
        statement->stream_batons = baton->next;
        struct line_place place = baton->place;
        place.ticket++;
        struct stream_waiter *next = first_from(engine, &place);
        /* A stream that is being changed is offered anew when that is settled. */
        if (next && compare_lines(&place, &next->place) == 0 &&
            !table_get(&engine->databases[place.database]->drafts, place.key) &&
            is_due(next, as_stream(committed_object(engine, &place))))
            wake(next);
        memory_free(baton);
    }
}

void stream_waiters_note_database(struct engine *engine, int database) {
    CHAIN_EACH (statement, &engine->suspended, struct statement, in_suspended) {
        const struct stream_waiter *waiter = statement->stream_waiters;
        while (waiter && !(waiter->place.database == database &&
                           is_due(waiter, as_stream(committed_object(engine, &waiter->place)))))
            waiter = waiter->next;
        if (waiter)
            statement_wake(statement);
    }
}

struct stream_marks {
    uint64_t arrival; /* of the statement that they belong to */
    size_t count;
    struct stream_id ids[];
};

struct stream_id *stream_waiters_marks(struct statement *statement, size_t count, bool *is_new) {
    struct stream_marks *marks = statement->stream_marks;
    *is_new = !marks || marks->arrival != statement->arrival;
    if (*is_new) {
        marks = memory_realloc(marks, sizeof *marks + count * sizeof *marks->ids);
        marks->arrival = statement->arrival;
        marks->count = count;
        statement->stream_marks = marks;
    }
    return marks->ids;
}

void stream_waiters_describe_marks(const struct statement *statement, struct buffer *text) {
    const struct stream_marks *marks = statement->stream_marks;
    for (size_t i = 0; marks && marks->arrival == statement->arrival && i < marks->count; i++)
        buffer_printf(text, " %" PRIu64 "-%" PRIu64, marks->ids[i].ms, marks->ids[i].seq);
}
