#include "txn/background/maintenance.h"

#include "space/agenda.h"
#include "space/indexes.h"
#include "txn/background/dead_letters.h"
#include "txn/isolation/expiry.h"
#include "txn/isolation/field_expiry.h"

/* A slice takes about a millisecond at most. */
enum { TASKS_IN_SLICE = 512, INDEX_WORK_WEIGHT = 512, MOVE_WEIGHT = 4 };

static int64_t first_expiry(const struct engine *engine, const struct database *database) {
    const struct object *object =
        expiry_is_paused(engine) ? NULL : database_first_to_expire(database);
    return object ? object_deadline(object) : INT64_MAX;
}

static int64_t first_field_expiry(const struct engine *engine, const struct database *database) {
    bool has_any = database->field_deadlines.count > 0 && !expiry_is_paused(engine);
    return has_any ? object_fields_due(database_first_with_fields_due(database)) : INT64_MAX;
}

int64_t maintenance_next_time(const struct engine *engine) {
    int64_t next = INT64_MAX;
    for (int i = 0; i < engine->database_count; i++) {
        const struct database *database = engine->databases[i];
        const struct heap_node *space = heap_first(&database->agenda);
        int64_t expiry = database->deadlines.count > 0 ? first_expiry(engine, database) : INT64_MAX;
        int64_t field_expiry = first_field_expiry(engine, database);
        next = expiry < next ? expiry : next;
        next = field_expiry < next ? field_expiry : next;
        next = space && space->key < next ? space->key : next;
    }
    return next;
}

/* Returns the weight of what it did. */
static int attend_to_space(struct engine *engine, struct space *space) {
    struct entry *entry = agenda_due_entry(space, engine->now);
    if (!entry) {
        size_t tries = dead_letters_retry(engine, space);
        if (tries > 0)
            return (int)tries * MOVE_WEIGHT;
        indexes_work(space, engine->now);
        return INDEX_WORK_WEIGHT;
    }
    bool is_doomed = entry_meta(entry).is_doomed;
    if (is_doomed && !entry_has_expired(entry, engine->now) && expiry_may_remove(engine))
        dead_letters_move(engine, space, entry);
    else
        expiry_attend_to_entry(engine, space, entry);
    return is_doomed ? MOVE_WEIGHT : 1;
}

static void do_some(struct engine *engine, struct database *database) {
    for (int i = 0; i < TASKS_IN_SLICE && first_expiry(engine, database) < engine->now; i++)
        expiry_attend_to_key(engine, database, database_first_to_expire(database));
    for (size_t done = 0;
         done < TASKS_IN_SLICE && first_field_expiry(engine, database) < engine->now; done++)
        done += field_expiry_attend(engine, database, database_first_with_fields_due(database));
    for (int done = 0; done < TASKS_IN_SLICE;) {
        struct heap_node *first = heap_first(&database->agenda);
        if (!first || first->key >= engine->now)
            break;
        struct space *space = CONTAINER_OF(first, struct space, on_agenda);
        /* Indexes are due at all times, and must not keep other spaces waiting until they are done.
         */
        bool is_building = indexes_next_work(space) == 0;
        space_retain(space);
        done += attend_to_space(engine, space);
        if (is_building && done >= TASKS_IN_SLICE && heap_holds(first))
            heap_set(&database->agenda, first, engine->now - 1);
        space_release(space);
    }
    expiry_finish(engine);
}

void maintenance_do(struct engine *engine) {
    engine->has_new_dead_letters = false;
    for (int i = 0; i < engine->database_count; i++) {
        struct database *database = engine->databases[i];
        if (database->deadlines.count > 0 || database->field_deadlines.count > 0 ||
            database->agenda.count > 0)
            do_some(engine, database);
    }
}
