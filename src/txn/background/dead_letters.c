#include "txn/background/dead_letters.h"

#include "base/hash.h"
#include "space/agenda.h"
#include "txn/control/attempts.h"
#include "txn/entries/entries.h"
#include "txn/entries/parts.h"
#include "txn/entries/selection.h"
#include "txn/isolation/expiry.h"
#include "txn/isolation/predicate_locks.h"
#include "txn/state/committed.h"

enum {
    MOVE_RETRY_MS = 250,
    MOST_RETRIES_AT_ONCE = 128,
    ALL_RETRIES_MS = 750, /* in which each stuck entry gets its turn, */
    SHORTEST_REST_MS = 20 /* unless that takes rests shorter than this */
};

static bool bury(struct space_access *target, struct entry *doomed, struct bytes source) {
    struct engine *engine = target->statement->engine;
    char room[MADE_ID_SIZE];
    struct entry_header header = {entry_id(doomed), .meta.attempts = entry_meta(doomed).attempts,
                                  .failure = entry_failure(doomed)};
    header.failure.has_source = true;
    header.failure.source = source;
    struct entry *namesake = NULL;
    if (!selection_find(target, header.id, hash_bytes(header.id), &namesake))
        return false;
    header.order = space_next_order(&engine->listener, engine->now);
    header.version = namesake || !parts_may_hold(target, header.id)
                         ? entries_make_id(target, room, &header.id)
                         : engine_take_stamps(engine, 1);
    struct entry_change change = {NULL, entry_with_header(doomed, &header)};
    bool is_free = entries_may_change(target, change);
    if (is_free)
        entries_change(target, change, hash_bytes(header.id));
    entry_release(change.after);
    return is_free;
}

/* Once there are several partitions, the entries of a part can only go to another part. */
static bool may_receive(const struct space_access *target, const struct space_access *source) {
    const struct partition *partition = target->statement->engine->partition;
    if (!parts_is_part(target))
        return !parts_is_part(source) || partition->map->member_count == 1;
    return partition_has_slots(partition);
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
        !may_receive(&target, &source) || !bury(&target, doomed, space->key))
        return false;
    entries_change(&source, removal, hash);
    return true;
}

static void try_to_move(struct engine *engine, struct space *space, struct entry *doomed) {
    static const struct read_policy no_wait = {.has_lock_timeout = true};
    uint64_t timeouts = engine->stats.lock_timeouts;
    struct statement *statement = statement_begin(engine, NULL, &no_wait);
    statement_begin_run(statement, RUN_DRAFTED);
    bool is_moved = move(statement, space, doomed);
    is_moved = statement_end_run(statement, !is_moved) == RUN_DONE && is_moved;
    statement_end(statement);
    engine->stats.lock_timeouts = timeouts;
    engine->stats.dead_letters += is_moved;
    space->counts.dead_letters += is_moved;
}

/* For a space that has been redefined, and has no dead letters now. */
static void revive(struct engine *engine, struct space *space, struct entry *entry) {
    const struct lock *lock = lock_find_key(&engine->locks, space->database->number, space->key);
    if (lock && ((lock->held & MODES_WHOLE) || lock_find_entry(lock, entry_id(entry)) ||
                 predicate_locks_find(lock, entry)))
        return;
    attempts_replace_meta(engine, space, entry,
                          (struct entry_meta){.attempts = entry_meta(entry).attempts},
                          entry_failure(entry));
}

bool dead_letters_have_wrong_type(const struct engine *engine, const struct space *space) {
    const struct space_settings *settings = space_settings(space, NULL);
    const struct object *target = settings->max_attempts > 0
                                      ? table_get(&space->database->objects, settings->dead_letters)
                                      : NULL;
    return target && target->type != TYPE_SPACE &&
           !(target->has_deadline && engine->now > object_deadline(target));
}

static void report_wrong_type(struct engine *engine, struct space *space) {
    const struct observer *observer = &engine->observer;
    bool is_wrong = dead_letters_have_wrong_type(engine, space);
    if (is_wrong && !space->stuck.is_reported && observer->on_wrong_dead_letters)
        observer->on_wrong_dead_letters(observer->context, space);
    space->stuck.is_reported = is_wrong;
}

static void attend_to(struct engine *engine, struct space *space, struct entry *entry) {
    const struct space_settings *settings = space_settings(space, NULL);
    engine_append(engine, &engine->own_record);
    committed_settle_spaces(engine);
    report_wrong_type(engine, space);
    entry_retain(entry);
    if (settings->max_attempts > 0 && !bytes_equal(settings->dead_letters, space->key))
        try_to_move(engine, space, entry);
    else
        revive(engine, space, entry);
    entry_release(entry);
}

void dead_letters_move(struct engine *engine, struct space *space, struct entry *entry) {
    /* One that a later WRITE has given a lease has to stay in order of time. */
    if (entry_meta(entry).expires != 0)
        space_set_due(space, entry, engine->now + MOVE_RETRY_MS);
    else
        agenda_mark_stuck(space, entry, engine->now + MOVE_RETRY_MS);
    attend_to(engine, space, entry);
}

static int64_t rest_between_retries(size_t count) {
    size_t rest = ALL_RETRIES_MS / (count / MOST_RETRIES_AT_ONCE + 1);
    if (rest < SHORTEST_REST_MS)
        return SHORTEST_REST_MS;
    return rest < MOVE_RETRY_MS ? (int64_t)rest : MOVE_RETRY_MS;
}

size_t dead_letters_retry(struct engine *engine, struct space *space) {
    struct stuck_entries *stuck = &space->stuck;
    size_t before = stuck->entries.count;
    if (before == 0 || stuck->retry_at >= engine->now)
        return 0;
    size_t tries = before < MOST_RETRIES_AT_ONCE ? before : MOST_RETRIES_AT_ONCE;
    for (size_t i = 0; i < tries && stuck->entries.count > 0 && expiry_may_remove(engine); i++) {
        size_t count = stuck->entries.count;
        stuck->turn %= count;
        attend_to(engine, space, btree_at(&stuck->entries, stuck->turn).value);
        stuck->turn += stuck->entries.count == count;
    }
    if (stuck->entries.count == before)
        stuck->retry_at = engine->now + rest_between_retries(before);
    agenda_update(space);
    return tries;
}
