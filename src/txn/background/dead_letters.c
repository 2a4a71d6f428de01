#include "txn/background/dead_letters.h"

#include "base/hash.h"
#include "txn/control/attempts.h"
#include "txn/entries/entries.h"
#include "txn/entries/selection.h"
#include "txn/state/committed.h"

enum { MOVE_RETRY_MS = 250 };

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

void dead_letters_move(struct engine *engine, struct space *space, struct entry *entry) {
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
        attempts_replace_meta(engine, space, entry,
                              (struct entry_meta){.attempts = entry_meta(entry).attempts});
    }
}
