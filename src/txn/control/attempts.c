#include "txn/control/attempts.h"

#include "base/hash.h"
#include "txn/control/commit.h"
#include "txn/entries/entries.h"
#include "txn/entries/selection.h"
#include "txn/state/committed.h"

enum { MOVE_RETRY_MS = 250 };

void attempts_gather(const struct txn *txn, struct takings *takings) {
    for (size_t i = 0; i < txn->undo_count; i++) {
        const struct undo *undo = &txn->undo[i];
        if (undo->kind != UNDO_ENTRY_OPENED || !undo->entry_draft->state.took_committed)
            continue;
        takings->items = memory_grow(takings->items, &takings->capacity, takings->count + 1,
                                     sizeof *takings->items);
        takings->items[takings->count++] = (struct taking){
            space_retain(undo->entry_draft->space), entry_retain(undo->entry_draft->committed)};
    }
}

/* The version stays, and nobody is notified. */
static void replace_meta(struct engine *engine, struct space *space, struct entry *entry,
                         struct entry_meta meta) {
    struct entry_header header = entry_header(entry);
    header.meta = meta;
    struct entry *successor = entry_with_header(entry, &header);
    record_aim(&engine->own_record, space->database->number, space->key);
    record_entry(&engine->own_record, header.id, successor);
    engine->changes++;
    committed_will_change(space);
    committed_replace_entry(engine, space, entry, successor, hash_bytes(header.id));
    entry_release(successor);
}

static void count_attempt(struct engine *engine, struct taking taking, int64_t delay) {
    const struct space_settings *settings = space_settings(taking.space, NULL);
    if (settings->locking != LOCKING_PESSIMISTIC || entry_has_expired(taking.entry, engine->now))
        return;
    /* A rollback cannot be refused, and a full disk is not the entry's fault. */
    if (!engine_can_log(engine, engine->own_record.bytes.size + memory_size(taking.entry)))
        return;
    struct entry_meta meta = entry_meta(taking.entry);
    meta.attempts += meta.attempts < UINT32_MAX;
    if (delay == NO_CHOSEN_DELAY)
        delay = settings_backoff(settings, meta.attempts);
    if (settings->max_attempts > 0 && meta.attempts >= settings->max_attempts) {
        meta = (struct entry_meta){.due = 1, .attempts = meta.attempts, .is_doomed = true};
        engine->has_new_dead_letters = true;
    } else if (delay > 0 && !meta.is_doomed) {
        meta.due = engine->now + delay;
    }
    replace_meta(engine, taking.space, taking.entry, meta);
}

void attempts_count(struct engine *engine, struct takings *takings, int64_t delay) {
    for (size_t i = 0; i < takings->count; i++) {
        count_attempt(engine, takings->items[i], delay);
        entry_release(takings->items[i].entry);
        space_release(takings->items[i].space);
    }
    memory_free(takings->items);
}

static bool bury(struct space_access *target, struct entry *doomed) {
    char room[NUMBER_TEXT_SIZE];
    struct entry_header header = {entry_id(doomed), .meta.attempts = entry_meta(doomed).attempts};
    struct entry *namesake = NULL;
    if (!selection_find(target, header.id, hash_bytes(header.id), &namesake))
        return false;
    header.order = header.version = namesake ? entries_make_id(target, room, &header.id)
                                             : engine_take_stamps(target->statement->engine, 1);
    struct entry_change change = {NULL, entry_with_header(doomed, &header)};
    bool is_free = entries_may_change(target, change);
    if (is_free)
        entries_change(target, change, hash_bytes(header.id));
    entry_release(change.after);
    return is_free;
}

static bool move(struct statement *statement, struct space *space, struct entry *doomed) {
    int database = space->database->number;
    struct claim claim = {MODE_EXCLUSIVE, REQUEST_PLAIN};
    struct space_access source;
    struct space_access target;
    struct entry_change removal = {0};
    uint64_t hash = hash_bytes(entry_id(doomed));
    if (!statement_begin_command(statement, true, memory_size(doomed)) ||
        !space_access_open_with(&source, statement, database, space->key, claim) ||
        !selection_find(&source, entry_id(doomed), hash, &removal.before) ||
        removal.before != doomed || !entries_may_change(&source, removal) ||
        !space_access_open_with(&target, statement, database, source.settings->dead_letters,
                                claim) ||
        !bury(&target, doomed))
        return false;
    entries_change(&source, removal, hash);
    return true;
}

static bool try_to_move(struct engine *engine, struct space *space, struct entry *doomed) {
    static const struct read_policy no_wait = {.has_lock_timeout = true};
    uint64_t timeouts = engine->stats.lock_timeouts;
    struct statement *statement = statement_begin(engine, NULL, &no_wait);
    statement_begin_run(statement, RUN_DRAFTED);
    bool is_moved = move(statement, space, doomed);
    is_moved = statement_end_run(statement, !is_moved) == RUN_DONE && is_moved;
    statement_end(statement);
    engine->stats.lock_timeouts = timeouts;
    return is_moved;
}

void attempts_move_doomed(struct engine *engine, struct space *space, struct entry *entry) {
    const struct space_settings *settings = space_settings(space, NULL);
    bool has_target =
        settings->max_attempts > 0 && !bytes_equal(settings->dead_letters, space->key);
    engine_append(engine, &engine->own_record);
    committed_settle_spaces(engine);
    space_set_due(space, entry, engine->now + MOVE_RETRY_MS);
    if (has_target) {
        entry_retain(entry);
        engine->stats.dead_letters += try_to_move(engine, space, entry);
        entry_release(entry);
    } else if (!lock_find_key(&engine->locks, space->database->number, space->key)) {
        /* The space has been redefined, and has no dead letters now. */
        replace_meta(engine, space, entry,
                     (struct entry_meta){.attempts = entry_meta(entry).attempts});
    }
}
