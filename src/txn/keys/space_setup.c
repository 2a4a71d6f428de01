#include "txn/keys/space_setup.h"

#include "base/hash.h"
#include "space/indexes.h"
#include "txn/entries/entries.h"
#include "txn/entries/parts.h"
#include "txn/keys/keys.h"
#include "txn/state/committed.h"

void space_setup_put_settings(struct space_access *access, const struct space_settings *settings) {
    struct txn *txn = access->statement->txn;
    struct space *space = space_retain(space_access_make(access));
    struct record *record = space_access_record(access);
    if (record)
        record_settings(record, settings);
    undo_push_change(txn, (struct undo){UNDO_DEFINED, .space = space},
                     (struct undo_prior){.settings = space->settings});
    space->definer = txn;
    space_use_settings(space, settings_clone(settings));
    access->settings = space->settings;
}

/* Others cannot see it before it is committed, as only a statement outside a transaction, or the
 * maker of a private space, gets here. */
void space_setup_put_pause(struct space_access *access, bool is_paused) {
    struct space *space = space_retain(space_access_make(access));
    struct record *record = space_access_record(access);
    if (record)
        record_add(record, is_paused ? RECORD_PAUSE : RECORD_RESUME);
    committed_will_change(space);
    undo_push_change(
        access->statement->txn, (struct undo){UNDO_PAUSED, .space = space},
        (struct undo_prior){.was_paused = space->is_paused, .was_kept = space->is_kept});
    space->is_paused = is_paused;
    space->is_kept = true;
    committed_review_space(access->statement->engine, space);
    access->statement->engine->changes++;
}

static struct buffer *begin_index_change(struct space_access *access, enum record_code code) {
    struct space *space = space_access_make(access);
    committed_will_change(space);
    space->is_kept = true;
    committed_review_space(access->statement->engine, space);
    access->statement->engine->changes++;
    struct record *record = space_access_record(access);
    return record ? record_add(record, code) : NULL;
}

void space_setup_put_index(struct space_access *access, const struct index_fields *fields) {
    struct buffer *operands = begin_index_change(access, RECORD_ADD_INDEX);
    if (operands)
        index_fields_encode(fields, operands);
    indexes_declare(access->view.space, fields, access->statement->engine->now);
}

void space_setup_remove_index(struct space_access *access, struct index *index) {
    struct buffer *operands = begin_index_change(access, RECORD_DROP_INDEX);
    if (operands)
        index_fields_encode(&index->fields, operands);
    indexes_drop(access->view.space, index);
}

void space_setup_keep(struct space_access *access) {
    begin_index_change(access, RECORD_KEEP);
}

static bool has_settings(const struct space_access *access, const struct space_settings *settings) {
    const struct space *space = access->view.space;
    return space && (space->committed_settings || space->definer == access->statement->txn) &&
           settings_equal(access->settings, settings);
}

static bool only_retunes(const struct space_access *access, const struct space_settings *settings) {
    return !txn_is_explicit(access->statement->txn) && access->view.space &&
           settings_lock_alike(access->settings, settings) &&
           !settings_equal(access->settings, settings) && view_has_substance(&access->view);
}

bool space_setup_is_light(struct statement *statement, int database, struct bytes key,
                          const struct space_settings *settings) {
    struct space_access access;
    space_access_open_locked(&access, statement, database, key);
    return has_settings(&access, settings) || only_retunes(&access, settings);
}

/* Waits only for those who hold the whole space: one who is queued for it waits for entry locks. */
static bool retune(struct space_access *access, const struct space_settings *settings) {
    struct claim claim = {MODE_INTENT_EXCLUSIVE, REQUEST_BYSTANDER};
    if (!locking_pass(access->statement, access->view.key_lock, claim))
        return false;
    space_setup_put_settings(access, settings);
    return true;
}

static bool check_dead_letters(struct statement *statement, int database,
                               const struct space_settings *settings) {
    return !statement->engine->partition || !settings->is_partitioned ||
           settings->max_attempts == 0 ||
           parts_is_partitioned(statement->txn, database, settings->dead_letters) ||
           statement_fail(
               statement,
               "ERR the DEADLETTER space '%.*s' must be PARTITIONED too; DEFINE it first",
               BYTES_SHOWN(settings->dead_letters));
}

/* What a space has besides its settings is in its home alone. A router spreads a pause only after
 * a DEFINE that stands by itself. */
static bool check_spreading(const struct space_access *access,
                            const struct space_settings *settings, bool has_deadline) {
    struct statement *statement = access->statement;
    const struct space *space = access->view.space;
    if (!statement->engine->partition || !space ||
        access->settings->is_partitioned == settings->is_partitioned)
        return true;
    const char *obstacle = NULL;
    if (!view_is_empty(&access->view))
        obstacle = "has entries; empty it first";
    else if (settings->is_partitioned && has_deadline)
        obstacle = "is to expire; PERSIST it first";
    else if (settings->is_partitioned && space->is_paused &&
             (!statement->txn->is_implicit || run_is_batch(statement->style)))
        obstacle = "is paused; send this outside a transaction or MULTI";
    return !obstacle ||
           statement_fail(statement, "ERR space '%.*s' cannot %s PARTITIONED, as it %s",
                          BYTES_SHOWN(access->key),
                          settings->is_partitioned ? "become" : "cease to be", obstacle);
}

bool space_setup_define(struct statement *statement, int database, struct bytes key,
                        const struct space_settings *settings) {
    struct space_access access;
    space_access_open_locked(&access, statement, database, key);
    if (has_settings(&access, settings))
        return true;
    if (!check_dead_letters(statement, database, settings))
        return false;
    if (only_retunes(&access, settings))
        return retune(&access, settings);
    if (!locking_check_frozen(statement, access.view.key_lock))
        return false;
    if (!keys_lock(statement, database, key, KEY_WRITE)) {
        /* Workers that all send the same one must not queue behind the first to get to work. */
        if (statement->state == STATEMENT_WAITING)
            lock_make_restless(&statement->txn->owner);
        return false;
    }
    struct edit edit;
    keys_edit(statement, database, key, &edit);
    if (edit.hides_object)
        keys_clear(statement, database, key);
    if (!space_access_open_locked(&access, statement, database, key))
        return statement_fail(statement, WRONG_TYPE_ERROR);
    if (!check_spreading(&access, settings, edit.object && edit.object->has_deadline))
        return false;
    space_setup_put_settings(&access, settings);
    return true;
}

static struct index *find_declared(const struct space_access *access,
                                   const struct index_fields *fields) {
    struct index *index = access->view.space ? indexes_find(access->view.space, fields) : NULL;
    return index && index->is_declared ? index : NULL;
}

/* A big index is built as an automatic one, so that it is ready when it is declared. Commands that
 * never get that far leave theirs behind, so there is a limit. */
static bool build_first(struct space_access *access, const struct index_fields *fields) {
    struct statement *statement = access->statement;
    struct space *space = access->view.space;
    if (!space || !space->database)
        return true;
    bool is_crowded = indexes_count(space, false) >= MAX_AUTOMATIC_INDEXES + MAX_DECLARED_INDEXES;
    return (is_crowded && !indexes_find(space, fields)) ||
           index_is_ready(indexes_open(space, fields, statement->engine->now)) ||
           statement_wait_for_turn(statement);
}

/* Locks nothing, but to make the space it waits like a first write. */
static bool open_to_keep(struct space_access *access, struct statement *statement, int database,
                         struct bytes key) {
    struct claim first_write = {MODE_EXCLUSIVE, REQUEST_PLAIN};
    space_access_open_locked(access, statement, database, key);
    return (access->view.space && view_has_substance(&access->view)) ||
           space_access_open_with(access, statement, database, key, first_write);
}

bool space_setup_pause(struct statement *statement, int database, struct bytes key, bool is_paused,
                       bool *has_changed) {
    struct space_access access;
    if (is_paused && !open_to_keep(&access, statement, database, key))
        return false;
    if (!is_paused && !space_access_open_locked(&access, statement, database, key))
        return statement_fail(statement, WRONG_TYPE_ERROR);
    *has_changed = is_paused != (access.view.space && access.view.space->is_paused);
    if (*has_changed)
        space_setup_put_pause(&access, is_paused);
    return true;
}

bool space_setup_add_index(struct statement *statement, int database, struct bytes key,
                           const struct index_fields *fields, bool *is_new) {
    struct space_access access;
    if (!open_to_keep(&access, statement, database, key))
        return false;
    *is_new = !find_declared(&access, fields);
    if (!*is_new)
        return true;
    if (access.view.space && indexes_count(access.view.space, true) >= MAX_DECLARED_INDEXES)
        return statement_fail(statement, "ERR space '%.*s' has %d indexes already; drop one first",
                              BYTES_SHOWN(key), MAX_DECLARED_INDEXES);
    if (!build_first(&access, fields))
        return false;
    if (statement_begin_irreversible_step(statement))
        space_setup_put_index(&access, fields);
    return true;
}

bool space_setup_drop_index(struct statement *statement, int database, struct bytes key,
                            const struct index_fields *fields, bool *was_there) {
    struct space_access access;
    if (!space_access_open_locked(&access, statement, database, key))
        return statement_fail(statement, WRONG_TYPE_ERROR);
    struct index *index = find_declared(&access, fields);
    *was_there = index != NULL;
    if (index && statement_begin_irreversible_step(statement))
        space_setup_remove_index(&access, index);
    return true;
}

static bool copy_entry(void *target, struct entry *entry) {
    struct entry_header header = entry_header(entry);
    header.version = engine_take_stamps(((struct space_access *)target)->statement->engine, 1);
    struct entry *copy = entry_with_header(entry, &header);
    entries_change(target, (struct entry_change){NULL, copy}, hash_bytes(header.id));
    entry_release(copy);
    return true;
}

void space_setup_copy(struct statement *statement, const struct space_view *from,
                      int target_database, struct bytes target) {
    const struct space *source = from->space;
    struct space_access to;
    keys_clear(statement, target_database, target);
    space_access_open_locked(&to, statement, target_database, target);
    if (source->settings)
        space_setup_put_settings(&to, source->settings);
    if (source->is_kept)
        space_setup_keep(&to);
    if (source->is_paused)
        space_setup_put_pause(&to, true);
    CHAIN_EACH (index, &source->indexes, struct index, link) {
        if (index->is_declared)
            space_setup_put_index(&to, &index->fields);
    }
    view_each(from, copy_entry, &to);
}
