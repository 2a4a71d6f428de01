#include "txn/state/committed.h"

#include "base/hash.h"
#include "txn/state/absences.h"
#include "txn/state/stream_waiters.h"
#include "txn/state/waiters.h"

struct space *committed_space(const struct engine *engine, int database, struct bytes key) {
    return space_of(table_get(&engine->databases[database]->objects, key));
}

static bool is_named(const struct space *space, const struct database *database, struct bytes key) {
    return space->database == database && bytes_equal(space->key, key);
}

void committed_replace_key(struct engine *engine, struct database *database, struct object *object,
                           struct object *successor, uint64_t hash) {
    struct space *leaving = space_of(object);
    struct space *arriving = space_of(successor);
    bool is_news = successor && !(leaving && waiters_see_same(engine, object, successor));
    if (leaving != arriving && (leaving || (arriving && arriving->settings)))
        waiters_note_settings(engine, database->number, object_key(object ? object : successor));
    if (leaving && leaving != arriving && space_settings(leaving, NULL)->is_partitioned)
        waiters_note_part(engine, database->number, object_key(object));
    if (is_stream(object) || is_stream(successor))
        stream_waiters_note_key(engine, database->number,
                                object_key(successor ? successor : object), successor);
    /* One that is being renamed may have its new name already. */
    if (leaving && leaving != arriving && is_named(leaving, database, object_key(object)))
        space_set_name(leaving, NULL, BYTES(""));
    database_replace(database, object, successor, hash);
    if (arriving && !is_named(arriving, database, object_key(successor))) {
        space_set_name(arriving, database, object_key(successor));
        committed_review_space(engine, arriving);
    }
    if (is_news)
        waiters_note_key(engine, database->number, object_key(successor));
}

void committed_announce_key(struct engine *engine, int database, struct bytes key,
                            enum key_event event) {
    engine->changes++;
    if (engine->observer.on_key)
        engine->observer.on_key(engine->observer.context, database, key, event);
}

void committed_announce_space_shift(struct engine *engine, const struct space *space) {
    if (space->database && engine->observer.on_space_shift)
        engine->observer.on_space_shift(engine->observer.context, space);
}

void committed_announce_drafts_end(struct engine *engine, uint64_t txn, bool is_commit) {
    if (engine->observer.on_drafts_end)
        engine->observer.on_drafts_end(engine->observer.context, txn, is_commit);
}

void committed_remove_key(struct engine *engine, struct database *database, struct object *object,
                          enum key_event event) {
    struct bytes key = object_key(object);
    record_aim(&engine->own_record, database->number, key);
    record_add(&engine->own_record, RECORD_DROP);
    engine->stats.expired_keys += event == KEY_EXPIRED;
    engine->stats.evicted_keys += event == KEY_EVICTED;
    committed_announce_key(engine, database->number, key, event);
    committed_replace_key(engine, database, object, NULL, hash_bytes(key));
}

void committed_will_change(struct space *space) {
    if (space->database && space->database->capture)
        database_will_change(space->database, table_get(&space->database->objects, space->key));
}

static void tell(struct engine *engine, const struct space *space, const struct entry *before,
                 const struct entry *after, bool expired) {
    if (!before && !after)
        return;
    engine->changes++;
    engine->stats.expired_entries += expired;
    if (engine->observer.on_entry)
        engine->observer.on_entry(engine->observer.context, space->database->number, space->key,
                                  before, after, expired);
}

/* An entry that is taken and written anew has another place. A doomed one leaves as a dead letter.
 */
static void count(struct space_counts *counts, const struct entry *before,
                  const struct entry *after) {
    counts->writes += after != NULL;
    counts->completions +=
        before && (!after || after->order != before->order) && !entry_meta(before).is_doomed;
}

void committed_announce_entry(struct engine *engine, struct space *space,
                              const struct entry *before, const struct entry *after,
                              bool before_has_expired) {
    if (!space->database)
        return;
    committed_will_change(space);
    if (before && before->version <= space->snapshot_stamp) {
        space->kept_for_snapshots += memory_size(before);
        engine->kept_for_snapshots += memory_size(before);
    }
    if (after && space->absences.count > 0)
        absences_end(space, entry_id(after));
    if (engine->is_started)
        count(&space->counts, before_has_expired ? NULL : before, after);
    if (before_has_expired)
        tell(engine, space, before, NULL, true);
    tell(engine, space, before_has_expired ? NULL : before, after, false);
}

void committed_replace_entry(struct engine *engine, struct space *space, struct entry *entry,
                             struct entry *successor, uint64_t hash) {
    struct entry *named = entry_retain(successor ? successor : entry);
    space_replace(space, entry, successor, hash);
    waiters_note_entry(engine, space, entry_id(named), successor);
    committed_review_space(engine, space);
    entry_release(named);
}

void committed_review_space(struct engine *engine, struct space *space) {
    if (space_has_substance(space)) {
        if (space->is_hollow)
            space_note_substance(space);
    } else if (!space->is_touched) {
        space->is_touched = true;
        void *pointer = space_retain(space);
        buffer_append(&engine->unsettled, (struct bytes){(char *)&pointer, sizeof pointer});
    }
}

static void settle(struct space *space) {
    struct database *database = space->database;
    space_note_substance(space);
    if (!space->is_hollow)
        return;
    uint64_t hash = hash_bytes(space->key);
    struct object *object = database_find(database, space->key, hash);
    if (space->drafts.count == 0 && !space->definer) {
        space_set_name(space, NULL, BYTES(""));
        database_replace(database, object, NULL, hash);
    } else if (object->has_deadline) {
        /* What the drafts may yet make is a new key. */
        database_replace(database, object, object_clone(object, space->key, NO_DEADLINE), hash);
    }
}

void committed_settle_spaces(struct engine *engine) {
    if (engine->unsettled.size == 0)
        return;
    for (size_t at = 0; at < engine->unsettled.size; at += sizeof(void *)) {
        void *pointer = NULL;
        memcpy((void *)&pointer, engine->unsettled.data + at, sizeof pointer);
        struct space *space = pointer;
        space->is_touched = false;
        settle(space);
        space_release(space);
    }
    buffer_reset(&engine->unsettled);
}
