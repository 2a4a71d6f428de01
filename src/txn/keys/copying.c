#include "txn/keys/copying.h"

#include "base/hash.h"
#include "store/redo.h"
#include "store/usage.h"
#include "txn/keys/flush.h"

#include <assert.h>

/* The record is counted from the start, so that replies which reveal some of it wait for it. */
void copying_begin(struct engine *engine) {
    assert(!engine->is_copying && engine->txns_by_id.count == 0);
    engine->is_copying = true;
    engine->records += engine->journal != NULL;
    engine->recent.general = engine->records;
}

void copying_end(struct engine *engine) {
    assert(engine->is_copying);
    engine->is_copying = false;
    origin_describe_progress(&engine->origin, &engine->gathered);
    if (engine->journal)
        engine->journal->append(engine->journal, buffer_bytes(&engine->gathered.bytes));
    record_cut(&engine->gathered, 0);
}

void copying_set_origin(struct engine *engine, struct origin origin) {
    engine->origin = origin;
    origin_describe(&origin, &engine->gathered);
}

/* One flush at least, for the clients that have cached the absence of a key. */
void copying_drop_all(struct engine *engine) {
    for (int i = 0; i < engine->database_count; i++) {
        if (i == 0 || engine->databases[i]->objects.count > 0) {
            encode_varint(record_add(&engine->gathered, RECORD_FLUSH), (uint64_t)i);
            flush_drop_keys(engine, i);
        }
    }
    library_store_clear(&engine->libraries, &engine->gathered);
}

bool copying_put_key(struct engine *engine, int database, struct bytes key,
                     const struct object *value, int64_t deadline) {
    uint64_t hash = hash_bytes(key);
    if (database_find(engine->databases[database], key, hash))
        return false;
    struct object *object = object_clone(value, key, deadline);
    usage_touch(object, engine->now, &engine->random);
    database_replace(engine->databases[database], NULL, object, hash);
    engine->changes++;
    if (engine->journal) {
        engine->gathered.target = 0;
        record_aim(&engine->gathered, database, key);
        (void)redo_describe(object, &(size_t){0}, SIZE_MAX, &engine->gathered.bytes);
    }
    return true;
}

void copying_put_libraries(struct engine *engine, const struct library_store *libraries) {
    CHAIN_EACH (library, &libraries->all, struct stored_library, link)
        library_store_put(&engine->libraries, library->name, library->code, &engine->gathered);
}

void copying_note_origin(struct engine *engine, struct origin origin) {
    struct record record = {0};
    engine->origin = origin;
    origin_describe(&origin, &record);
    engine_append(engine, &record);
    buffer_free(&record.bytes);
}
