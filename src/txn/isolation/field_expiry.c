#include "txn/isolation/field_expiry.h"

#include "base/hash.h"
#include "lock/hold.h"
#include "store/hash.h"
#include "txn/isolation/expiry.h"
#include "txn/state/committed.h"

bool field_expiry_is_held_up(const struct engine *engine, const struct object *object,
                             const struct lock *lock) {
    if (!lock || !hash_has_lapsed_fields(object, engine->now))
        return false;
    size_t lapsed = hash_count_lapsed((struct hash_view){object, engine->now});
    CHAIN_EACH (hold, &lock->holds, struct hold, in_lock) {
        if (hash_count_lapsed((struct hash_view){object, hold_since(hold)}) < lapsed)
            return true;
    }
    return false;
}

static struct buffer *prepare(struct edit *edit, bool keeps_value) {
    (void)keeps_value;
    struct engine *engine = edit->context;
    database_will_change(engine->databases[edit->database], edit->object);
    record_aim(&engine->own_record, edit->database, edit->key);
    return &engine->own_record.bytes;
}

static void replace(struct edit *edit, struct object *successor) {
    struct engine *engine = edit->context;
    committed_replace_key(engine, engine->databases[edit->database], edit->object, successor,
                          edit->hash);
    edit->object = successor;
}

size_t field_expiry_remove(struct engine *engine, struct database *database, struct object *hash) {
    static const struct editor remover = {prepare, replace};
    struct buffer name = {0};
    buffer_append(&name, object_key(hash));
    struct edit edit = {.object = hash,
                        .key = buffer_bytes(&name),
                        .editor = &remover,
                        .horizon = engine->now,
                        .context = engine,
                        .hash = hash_bytes(object_key(hash)),
                        .database = database->number};
    size_t count = hash_remove_lapsed(&edit, FIELDS_IN_SLICE);
    engine->stats.expired_fields += count;
    committed_announce_key(engine, database->number, edit.key,
                           edit.object ? KEY_FIELDS_EXPIRED : KEY_LAST_FIELDS_EXPIRED);
    buffer_free(&name);
    return count;
}

size_t field_expiry_attend(struct engine *engine, struct database *database, struct object *hash) {
    struct lock *lock = lock_find_key(&engine->locks, database->number, object_key(hash));
    if (!lock || !lock->holds.first)
        return expiry_may_remove(engine) ? field_expiry_remove(engine, database, hash) : 0;
    database_unschedule_fields(database, hash);
    lock->is_watched = true;
    return 0;
}
