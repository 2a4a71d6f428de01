#include "txn/isolation/key_edits.h"

#include "store/string_value.h"
#include "store/usage.h"
#include "txn/isolation/key_view.h"
#include "txn/state/committed.h"
#include "txn/state/stream_waiters.h"
#include "txn/state/versions.h"
#include "txn/state/waiters.h"

#include <assert.h>

static struct database *database_of(const struct edit *edit) {
    const struct statement *statement = edit->context;
    return statement->engine->databases[edit->database];
}

static struct buffer *describe(struct edit *edit) {
    struct record *record = statement_record(edit->context);
    if (!record)
        return NULL;
    record_aim(record, edit->database, edit->key);
    /* A replay sees what is hidden here, and would build on it. */
    if (edit->hides_object)
        record_add(record, RECORD_DROP);
    return &record->bytes;
}

static void note_successor(struct edit *edit, struct object *successor) {
    struct statement *statement = edit->context;
    struct engine *engine = statement->engine;
    if (successor && successor->last_use == 0)
        usage_touch(successor, engine->now, &engine->random);
    if (successor && !edit->object && statement->style != RUN_REPLAY && engine->observer.on_new_key)
        engine->observer.on_new_key(engine->observer.context, statement, edit->database, edit->key);
    edit->object = successor;
    edit->hides_object = false;
}

static struct buffer *prepare_in_place(struct edit *edit, bool keeps_value) {
    assert(!database_find_draft(database_of(edit), edit->key, edit->hash));
    (void)keeps_value;
    struct statement *statement = edit->context;
    database_will_change(database_of(edit), edit->object);
    if (!edit->is_announced)
        committed_announce_key(statement->engine, edit->database, edit->key, KEY_CHANGED);
    edit->is_announced = true;
    return describe(edit);
}

static void replace_in_place(struct edit *edit, struct object *successor) {
    struct statement *statement = edit->context;
    struct database *database = database_of(edit);
    struct object *object =
        edit->hides_object ? database_find(database, edit->key, edit->hash) : edit->object;
    note_successor(edit, successor);
    committed_replace_key(statement->engine, database, object, successor, edit->hash);
}

static void offer_in_place(struct edit *edit) {
    const struct statement *statement = edit->context;
    stream_waiters_note_key(statement->engine, edit->database, edit->key, edit->object);
}

static struct buffer *prepare_draft(struct edit *edit, bool keeps_value) {
    struct txn *txn = ((struct statement *)edit->context)->txn;
    struct key_draft *draft = database_find_draft(database_of(edit), edit->key, edit->hash);
    assert(!draft || draft->owner == txn);
    if (draft && draft->scope >= txn->scope) {
        draft->horizon = edit->horizon;
        return describe(edit);
    }
    if (draft) {
        undo_push_change(txn, (struct undo){UNDO_KEY_CHANGED, .key_draft = draft},
                         (struct undo_prior){draft->scope, .was_replaced = draft->is_replaced,
                                             .object = draft->object, .horizon = draft->horizon});
        /* A little redo can stand for a copy that takes much memory. */
        txn->extra_bytes += undo_cost_of(draft->object);
    } else {
        draft = database_open_draft(database_of(edit), edit->key, edit->hash, txn);
        undo_push(txn, (struct undo){UNDO_KEY_OPENED, .key_draft = draft});
    }
    draft->scope = txn->scope;
    draft->horizon = edit->horizon;
    draft->object = NULL;
    if (keeps_value && edit->object)
        draft->object = edit->object =
            object_clone(edit->object, edit->key, object_deadline(edit->object));
    return describe(edit);
}

static void replace_draft(struct edit *edit, struct object *successor) {
    struct key_draft *draft = database_find_draft(database_of(edit), edit->key, edit->hash);
    struct engine *engine = ((struct statement *)edit->context)->engine;
    bool is_news = !waiters_see_same(engine, edit->object, successor);
    draft->is_replaced |= !successor || space_of(successor) != space_of(edit->object);
    note_successor(edit, successor);
    object_free(draft->object);
    draft->object = successor;
    if (is_news)
        waiters_note_key_draft(engine, draft);
}

static void offer_draft(struct edit *edit) {
    const struct statement *statement = edit->context;
    stream_waiters_note_draft(statement->engine, edit->database, edit->key, edit->object);
}

/* A batch outside a transaction ends before anyone can look at a shadow. So it need not copy a long
 * string that only the versions before its draft share, to set a few bits of it. */
static bool may_overwrite_shadow(struct edit *edit, size_t offset, size_t size) {
    enum { LONGEST_BACKUP = 4096, MOST_UNDOS = 4096 };
    struct txn *txn = ((struct statement *)edit->context)->txn;
    if (txn_is_explicit(txn) || size > LONGEST_BACKUP || txn->undo_count > MOST_UNDOS)
        return false;
    struct database *database = database_of(edit);
    struct object *shadow = database_find(database, edit->key, edit->hash);
    /* A checkpoint that has yet to save it becomes one more sharer. */
    database_will_change(database, shadow);
    size_t others = string_sharer_count(edit->object) - string_is_shared_with(edit->object, shadow);
    const struct key_draft *draft = database_find_draft(database, edit->key, edit->hash);
    for (size_t i = 0; others > 0 && i < txn->undo_count; i++) {
        const struct undo *undo = &txn->undo[i];
        if (undo->kind == UNDO_KEY_CHANGED && undo->key_draft == draft)
            others -= string_is_shared_with(edit->object, undo_prior(txn, undo)->object);
    }
    if (others == 0)
        undo_push(txn, (struct undo){UNDO_OVERWRITTEN,
                                     .backup = string_back_up(edit->object, offset, size)});
    return others == 0;
}

void keys_edit(struct statement *statement, int database, struct bytes key, struct edit *edit) {
    static const struct editor in_place = {prepare_in_place, replace_in_place, offer_in_place};
    static const struct editor drafting = {prepare_draft, replace_draft, offer_draft,
                                           may_overwrite_shadow};
    struct key_place place = key_view_locate(statement, database, key);
    bool is_shown = key_view_shows(statement, &place);
    if (!is_shown && place.object)
        key_view_reap(statement, &place);
    else if (is_shown && statement->touches_keys)
        usage_touch(place.object, statement->engine->now, &statement->engine->random);
    *edit = (struct edit){
        .object = is_shown ? place.object : NULL,
        .key = key,
        .editor = statement->is_direct ? &in_place : &drafting,
        .horizon =
            is_shown && place.object->type == TYPE_HASH ? key_view_horizon(statement, &place) : 0,
        .context = statement,
        .hash = place.hash,
        .database = database,
        .hides_object = !is_shown && place.object,
    };
}

void keys_clear(struct statement *statement, int database, struct bytes key) {
    struct edit edit;
    keys_edit(statement, database, key, &edit);
    edit.object = NULL;
    edit.hides_object = true;
    edit.editor->prepare(&edit, false);
    edit.editor->replace(&edit, NULL);
}

/* The caller tells of the new key itself, whether or not it replaces one. */
static void place_quietly(struct edit *target, struct object *successor) {
    struct statement *statement = target->context;
    size_t effects = statement_effects(statement)->size;
    target->editor->replace(target, successor);
    statement_effects(statement)->size = effects;
}

/* Whether clients may yet be shown a version of what has the name now. */
static bool may_show_versions(const struct edit *target) {
    const struct database *database = database_of(target);
    return space_of(database_find(database, target->key, target->hash)) ||
           database_find_draft(database, target->key, target->hash);
}

/* The floor for a space that is about to get the name. Later changes get stamps above it. */
static uint64_t floor_at(const struct edit *target) {
    struct engine *engine = ((struct statement *)target->context)->engine;
    uint64_t stamp = engine_take_stamps(engine, 1);
    uint64_t name = shown_versions_name(target->database, target->hash);
    return may_show_versions(target) ? stamp
                                     : shown_versions_highest(&engine->shown_versions, name) + 1;
}

static void raise_versions(struct statement *statement, struct space *space, int database,
                           struct bytes key, uint64_t floor) {
    if (floor <= space->version_floor.newest)
        return;
    struct record *record = statement_record(statement);
    if (record) {
        record_aim(record, database, key);
        encode_varint(record_add(record, RECORD_FLOOR), floor);
    }
    versions_set_floor(statement->txn, space, floor);
}

void keys_rename(struct statement *statement, int database, struct bytes key, int target_database,
                 struct bytes target) {
    struct edit from;
    struct edit to;
    keys_edit(statement, database, key, &from);
    keys_edit(statement, target_database, target, &to);
    if (!from.object)
        return;
    uint64_t floor = space_of(from.object) && statement->style != RUN_REPLAY ? floor_at(&to) : 0;
    struct object *moved = object_clone(from.object, target, object_deadline(from.object));
    to.horizon = from.horizon;
    to.editor->prepare(&to, false);
    struct buffer *redo = from.editor->prepare(&from, false);
    if (redo) {
        buffer_append_byte(redo, RECORD_RENAME);
        encode_varint(redo, (uint64_t)target_database);
        encode_string(redo, target);
    }
    place_quietly(&to, moved);
    from.editor->replace(&from, NULL);
    if (floor > 0)
        raise_versions(statement, space_of(moved), target_database, target, floor);
}
