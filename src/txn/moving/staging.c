#include "txn/moving/staging.h"

#include "base/hash.h"
#include "txn/engine.h"
#include "txn/entries/parts.h"
#include "txn/keys/flush.h"
#include "txn/moving/departure.h"
#include "txn/record/operations.h"
#include "txn/state/committed.h"

/* The engine itself stays, since a snapshot may be reading it. */
void moving_clear_staging(struct engine *engine) {
    if (engine->partition)
        engine->partition->staged_attempt = engine->partition->staged_slices = 0;
    if (!engine->staging)
        return;
    flush_drop_keys(engine->staging, 0);
    library_store_clear(&engine->staging->libraries, NULL);
}

/* Staged data has no transactions, and belongs to no partition yet. */
static bool is_only_data(struct bytes record) {
    struct decoder input = {record};
    for (struct operation operation; operation_next(&input, &operation);) {
        uint8_t code = operation.code;
        if (code == RECORD_PREPARED || (code >= RECORD_SOURCE && code != RECORD_PARTITIONED))
            return false;
    }
    return !input.failed;
}

static bool stage(struct engine *engine, uint64_t attempt, struct bytes records) {
    if (!engine->staging)
        engine->staging = engine_new(1);
    if (engine->partition->staged_attempt != attempt)
        moving_clear_staging(engine);
    engine->partition->staged_attempt = attempt;
    engine_set_time(engine->staging, engine->now, engine->steady);
    for (struct decoder list = {records}; list.rest.size > 0;) {
        struct bytes record = decode_string(&list);
        if (list.failed || !is_only_data(record) || !engine_replay(engine->staging, record))
            return false;
    }
    return true;
}

bool staging_take(struct engine *engine, uint64_t attempt, struct bytes records) {
    bool is_sound = stage(engine, attempt, records);
    if (!is_sound)
        moving_clear_staging(engine);
    encode_varint(record_add(&engine->own_record, RECORD_STAGE), is_sound ? attempt : 0);
    encode_string(&engine->own_record.bytes, is_sound ? records : BYTES(""));
    engine_append(engine, &engine->own_record);
    return is_sound;
}

static bool move_key(struct engine *engine, struct bytes key) {
    struct database *staged = engine->staging->databases[0];
    struct database *database = engine->databases[0];
    uint64_t hash = hash_bytes(key);
    struct object *object = database_find(staged, key, hash);
    if (!object)
        return false;
    struct object *arrival = object_clone(object, key, object_deadline(object));
    committed_replace_key(engine->staging, staged, object, NULL, hash);
    if (space_of(arrival))
        space_of(arrival)->listener = &engine->listener;
    committed_replace_key(engine, database, database_find(database, key, hash), arrival, hash);
    return true;
}

static bool move_entries(struct engine *engine, struct bytes key, struct bytes ids) {
    struct space *from = committed_space(engine->staging, 0, key);
    struct space *to = committed_space(engine, 0, key);
    if (!is_partitioned(from) || !is_partitioned(to))
        return false;
    committed_will_change(from);
    committed_will_change(to);
    for (struct decoder list = {ids}; list.rest.size > 0;) {
        struct bytes id = decode_string(&list);
        uint64_t hash = hash_bytes(id);
        struct entry *entry = space_find(from, id, hash);
        if (list.failed || !entry || space_find_draft(to, id))
            return false;
        entry_retain(entry);
        space_replace(from, entry, NULL, hash);
        committed_replace_entry(engine, to, space_find(to, id, hash), entry, hash);
        entry_release(entry);
    }
    return true;
}

static bool move(struct engine *engine, struct bytes key, struct bytes ids) {
    if (!engine->staging)
        return false;
    if (engine->listener.last_order < engine->staging->listener.last_order)
        engine->listener.last_order = engine->staging->listener.last_order;
    return ids.size > 0 ? move_entries(engine, key, ids) : move_key(engine, key);
}

static void admit(struct engine *engine, struct bytes key, struct bytes ids) {
    if (!move(engine, key, ids))
        return;
    encode_string(record_add(&engine->own_record, RECORD_ADMIT), key);
    encode_string(&engine->own_record.bytes, ids);
}

bool staging_replay(struct engine *engine, enum record_code code, struct decoder *operands) {
    if (code == RECORD_STAGE) {
        uint64_t attempt = decode_varint(operands);
        return stage(engine, attempt, decode_string(operands));
    }
    struct bytes key = decode_string(operands);
    struct bytes ids = decode_string(operands);
    return !operands->failed && move(engine, key, ids);
}

/* A new partition has no part yet. */
static void make_part(struct engine *engine, const struct space *model) {
    if (table_get(&engine->databases[0]->objects, model->key))
        return;
    struct record setup = {0};
    record_aim(&setup, 0, model->key);
    portrait_describe_setup(model, &setup);
    engine_append(engine, &engine->own_record);
    engine_replay(engine, buffer_bytes(&setup.bytes));
    setup.footprint.is_general = true;
    engine_append(engine, &setup);
    record_free(&setup);
}

struct picking {
    const struct partition *partition;
    struct buffer ids;
    size_t seen;
};

static void pick_entry(void *context, void *entry) {
    struct picking *picking = context;
    picking->seen++;
    if (parts_owns(picking->partition, entry_id(entry)))
        encode_string(&picking->ids, entry_id(entry));
}

/* Returns how much it has looked at. */
static size_t admit_some_of(struct engine *engine, struct admission *admission, struct bytes key,
                            size_t most) {
    const struct space *space = committed_space(engine->staging, 0, key);
    if (!is_partitioned(space)) {
        if (parts_owns(engine->partition, key))
            admit(engine, key, BYTES(""));
        return 1;
    }
    make_part(engine, space);
    struct picking picking = {engine->partition, .seen = 1};
    do
        admission->entry_cursor =
            table_scan(&space->entries, admission->entry_cursor, pick_entry, &picking);
    while (admission->entry_cursor != 0 && picking.seen < most);
    if (picking.ids.size > 0)
        admit(engine, key, buffer_bytes(&picking.ids));
    buffer_free(&picking.ids);
    return picking.seen;
}

static void note_name(void *names, void *object) {
    encode_string(names, object_key(object));
}

bool staging_admit(struct engine *engine, struct admission *admission, size_t most) {
    if (!engine->staging)
        return true;
    shown_versions_reset(&engine->shown_versions, engine->last_stamp);
    struct buffer *names = &admission->names;
    for (size_t done = 0; done < most;) {
        if (admission->names_done < names->size) {
            struct bytes key;
            packed_get(names->data + admission->names_done, &key);
            done += admit_some_of(engine, admission, key, most - done);
            admission->names_done += admission->entry_cursor == 0 ? packed_size(key) : 0;
        } else if (!admission->has_scanned) {
            names->size = admission->names_done = 0;
            admission->cursor = table_scan(&engine->staging->databases[0]->objects,
                                           admission->cursor, note_name, names);
            admission->has_scanned = admission->cursor == 0;
        } else {
            CHAIN_EACH (library, &engine->staging->libraries.all, struct stored_library, link)
                library_store_put(&engine->libraries, library->name, library->code,
                                  &engine->own_record);
            return true;
        }
    }
    return false;
}

void admission_free(struct admission *admission) {
    buffer_free(&admission->names);
}
