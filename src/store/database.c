#include "store/database.h"

#include "base/crc32c.h"
#include "base/memory.h"

/* An object is in a capture's debt while its mark differs from the database's. Marks wrap around,
 * so after this many captures in a row that did not reach every object, all are marked afresh. */
enum { MOST_ABANDONED_CAPTURES = 200 };

static const struct btree_type borrowed = {0};

static struct bytes object_name(const void *object) {
    return object_key(object);
}

static struct bytes draft_name(const void *draft) {
    return key_draft_key(draft);
}

struct database *database_new(int number) {
    struct database *database = memory_alloc(sizeof *database);
    *database = (struct database){
        .number = number,
        .references = 1,
        .objects.name_of = object_name,
        .drafts.name_of = draft_name,
        .deadlines.type = &borrowed,
        .field_deadlines.type = &borrowed,
    };
    return database;
}

static void release_object(void *object) {
    object_free(object);
}

void database_release(struct database *database) {
    if (--database->references > 0)
        return;
    /* Spaces may outlive the database, and must not find themselves on its agenda. */
    while (database->agenda.count > 0)
        heap_remove(&database->agenda, database->agenda.nodes[database->agenda.count - 1]);
    heap_free(&database->agenda);
    btree_clear(&database->deadlines);
    btree_clear(&database->field_deadlines);
    table_clear(&database->objects, release_object);
    table_clear(&database->drafts, NULL);
    memory_free(database);
}

/* Ties go by name, so that the order of expiry does not depend on addresses. */
static int compare_names(const void *object, const void *other) {
    return object == other ? 0 : bytes_compare(object_key(object), object_key(other));
}

static int compare_deadlines(const void *object, const void *other) {
    int64_t deadline = object_deadline(object);
    if (deadline != object_deadline(other))
        return deadline < object_deadline(other) ? -1 : 1;
    return compare_names(object, other);
}

/* Thousands of objects may have the same millisecond. Part of the name's checksum, below it in the
 * key, tells them apart without a call. Deadlines past the year 2500 share the highest key. */
static struct btree_probe deadline_probe(const struct object *object) {
    enum { NAME_BITS = 20 };
    uint64_t deadline = (uint64_t)object_deadline(object);
    uint64_t name = crc32c(0, object_key(object)) % (1U << NAME_BITS);
    bool is_far = deadline > UINT64_MAX >> NAME_BITS;
    return (struct btree_probe){is_far ? UINT64_MAX : deadline << NAME_BITS | name,
                                compare_deadlines, object};
}

struct btree_hint database_deadline_hint(const struct database *database,
                                         const struct object *object) {
    return (struct btree_hint){database->deadlines.root, deadline_probe(object).key};
}

void database_unschedule(struct database *database, struct object *object) {
    struct btree_probe probe = deadline_probe(object);
    btree_remove(&database->deadlines, &probe);
}

static struct btree_probe fields_probe(const struct object *object) {
    return (struct btree_probe){(uint64_t)object_fields_due(object), compare_names, object};
}

void database_unschedule_fields(struct database *database, struct object *object) {
    struct btree_probe probe = fields_probe(object);
    btree_remove(&database->field_deadlines, &probe);
}

static void schedule_fields(struct database *database, struct object *object) {
    struct btree_probe probe = fields_probe(object);
    if (probe.key != NO_DEADLINE && !btree_find(&database->field_deadlines, &probe))
        btree_insert(&database->field_deadlines, &probe, object);
}

void database_schedule(struct database *database, struct object *object) {
    schedule_fields(database, object);
    struct btree_probe probe = deadline_probe(object);
    if (object->has_deadline && !btree_find(&database->deadlines, &probe))
        btree_insert(&database->deadlines, &probe, object);
}

struct object *database_first_to_expire(const struct database *database) {
    return database->deadlines.count > 0 ? btree_at(&database->deadlines, 0).value : NULL;
}

struct object *database_first_with_fields_due(const struct database *database) {
    const struct btree *hashes = &database->field_deadlines;
    return hashes->count > 0 ? btree_at(hashes, 0).value : NULL;
}

/* `step` is 1 or -1. */
static void count_object(struct database *database, const struct object *object, int step) {
    database->expiring += object->has_deadline ? (size_t)step : 0;
    database->name_trees += object_is_name_tree(object) ? (size_t)step : 0;
    if (object->type == TYPE_SPACE) {
        database->space_count += (size_t)step;
        database->expiring_spaces += object->has_deadline ? (size_t)step : 0;
    }
}

void database_replace(struct database *database, struct object *object, struct object *successor,
                      uint64_t hash) {
    database_will_change(database, object);
    if (object) {
        count_object(database, object, -1);
        if (object->has_deadline)
            database_unschedule(database, object);
        if (object_fields_due(object) != NO_DEADLINE) {
            database->expiring_hashes--;
            database_unschedule_fields(database, object);
        }
    }
    if (successor) {
        count_object(database, successor, 1);
        successor->snapshot_mark = database->snapshot_mark;
        if (successor->has_deadline) {
            struct btree_probe probe = deadline_probe(successor);
            btree_insert(&database->deadlines, &probe, successor);
        }
        if (object_fields_due(successor) != NO_DEADLINE) {
            database->expiring_hashes++;
            schedule_fields(database, successor);
        }
    }
    if (object && successor)
        table_replace(&database->objects, object, successor, hash);
    else if (object)
        table_remove(&database->objects, object, hash);
    else if (successor)
        table_insert(&database->objects, successor, hash);
    object_free(object);
}

void database_save(struct database *database, struct object *object) {
    if (object->snapshot_mark == database->snapshot_mark)
        return;
    object->snapshot_mark = database->snapshot_mark;
    if (database->capture)
        database->capture->save(database->capture, object);
}

static void save_visited(void *database, void *object) {
    database_save(database, object);
}

void database_begin_capture(struct database *database, struct capture *capture) {
    database->snapshot_mark++;
    database->capture = capture;
    capture->cursor = 0;
}

bool database_continue_capture(struct database *database) {
    struct capture *capture = database->capture;
    capture->cursor = table_scan(&database->objects, capture->cursor, save_visited, database);
    if (capture->cursor != 0)
        return true;
    database->capture = NULL;
    database->abandoned_captures = 0;
    return false;
}

void database_abandon_capture(struct database *database) {
    database->capture = NULL;
    if (++database->abandoned_captures < MOST_ABANDONED_CAPTURES)
        return;
    table_each(&database->objects, save_visited, database);
    database->abandoned_captures = 0;
}

struct key_draft *database_open_draft(struct database *database, struct bytes key, uint64_t hash,
                                      const void *owner) {
    struct key_draft *draft = memory_alloc(sizeof *draft + key.size);
    *draft = (struct key_draft){
        .owner = owner, .database = database, .hash = hash, .key_size = key.size};
    bytes_put(draft->key, key);
    table_insert(&database->drafts, draft, hash);
    return draft;
}

void key_draft_close(struct key_draft *draft) {
    table_remove(&draft->database->drafts, draft, draft->hash);
    object_free(draft->object);
    memory_free(draft);
}
