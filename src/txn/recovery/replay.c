/* Repeats records. A commit works in place; a prepared transaction gets its locks and drafts back.
 * Nothing in a record is trusted: it may touch only what its locks, or the lack of any, allow. */
#include "base/progress.h"
#include "lock/hold.h"
#include "lock/queue.h"
#include "space/groups.h"
#include "txn/control/commit.h"
#include "txn/keys/flush.h"
#include "txn/recovery/prefetcher.h"
#include "txn/recovery/replay_state.h"
#include "txn/state/committed.h"
#include "txn/state/partition.h"
#include "txn/state/versions.h"

static bool replay_operations(struct statement *statement, struct bytes record);

static bool replay_clock(struct replay *replay) {
    struct bytes stored = decode_raw(&replay->input, RECORD_CLOCK_SIZE);
    uint64_t time = 0;
    for (size_t i = 0; i < stored.size; i++)
        time |= (uint64_t)(uint8_t)stored.data[i] << 8 * i;
    replay->clock = (int64_t)(time & LARGEST_NUMBER);
    return time <= LARGEST_NUMBER;
}

static bool is_unlocked(const struct replay *replay, int database) {
    CHAIN_EACH (txn, &replay->engine->open_txns, struct txn, in_engine) {
        CHAIN_EACH (hold, &txn->owner.holds, struct hold, in_owner) {
            if (hold->lock->database == database)
                return false;
        }
    }
    return true;
}

static bool replay_flush(struct replay *replay, enum record_code code) {
    int first = 0;
    int second = 0;
    if (!replay_read_database(replay, &first) ||
        (code == RECORD_SWAP && !replay_read_database(replay, &second)))
        return false;
    if (!is_unlocked(replay, first) || (code == RECORD_SWAP && !is_unlocked(replay, second)))
        return false;
    undo_commit(replay->statement->txn, replay->clock);
    if (code == RECORD_SWAP)
        flush_swap_keys(replay->engine, first, second);
    else
        flush_drop_keys(replay->engine, first);
    return true;
}

static bool replay_all_floors(struct replay *replay) {
    int database = 0;
    bool is_known = replay_read_database(replay, &database);
    uint64_t floor = decode_varint(&replay->input);
    if (!is_known || floor > LARGEST_NUMBER || !is_unlocked(replay, database))
        return false;
    versions_set_floor_of_all(replay->engine->databases[database], floor);
    return true;
}

static bool replay_stamps(struct replay *replay) {
    uint64_t reserved = decode_varint(&replay->input);
    if (reserved > replay->engine->reserved_stamps && reserved <= LARGEST_NUMBER)
        replay->engine->reserved_stamps = reserved;
    return reserved <= LARGEST_NUMBER;
}

static bool restore_lock(struct replay *replay, struct txn *txn) {
    int database = 0;
    struct bytes key;
    if (!replay_read_key(replay, &database, &key))
        return false;
    bool is_on_entry = decode_varint(&replay->input) != 0;
    struct bytes id = is_on_entry ? decode_string(&replay->input) : (struct bytes){0};
    struct lock *lock = lock_find_key(&replay->engine->locks, database, key);
    enum lock_mode key_mode = is_on_entry ? MODE_INTENT_EXCLUSIVE : MODE_EXCLUSIVE;
    if (replay->input.failed || !lock_allows(lock, &txn->owner, key_mode, REQUEST_BYSTANDER) ||
        (is_on_entry &&
         !lock_allows(lock_find_entry(lock, id), &txn->owner, MODE_EXCLUSIVE, REQUEST_BYSTANDER)))
        return false;
    lock = lock_open_key(&replay->engine->locks, database, key);
    lock_grant(is_on_entry ? lock_open_part(lock, LOCK_ON_ENTRY, id) : lock, &txn->owner,
               MODE_EXCLUSIVE, replay->engine->now);
    struct space *space = is_on_entry ? committed_space(replay->engine, database, key) : NULL;
    struct entry *entry = space ? table_get(&space->entries, id) : NULL;
    if (entry)
        groups_note_lock(space, entry);
    return true;
}

static bool replay_in(struct engine *engine, struct txn *txn, struct bytes record) {
    struct statement *statement = statement_begin(engine, txn, &(struct read_policy){0});
    statement_begin_run(statement, RUN_REPLAY);
    statement->writes = true;
    statement->touches_keys = false;
    bool is_sound = replay_operations(statement, record);
    statement_end_run(statement, false);
    statement_end(statement);
    return is_sound;
}

static bool replay_user(struct replay *replay) {
    uint64_t id = decode_varint(&replay->input);
    struct bytes user = decode_string(&replay->input);
    struct txn *prepared = txn_find(replay->engine, id);
    outcomes_note_user(&replay->engine->outcomes, id, user);
    if (prepared) {
        bytes_free(prepared->user);
        prepared->user = bytes_clone(user);
    }
    return true;
}

static bool replay_prepared(struct replay *replay) {
    struct decoder *input = &replay->input;
    uint64_t id = decode_varint(input);
    struct txn_options options = {.is_detached = true, .name = decode_string(input)};
    struct bytes effects = decode_string(input);
    struct bytes redo = decode_string(input);
    uint64_t locks = decode_varint(input);
    if (input->failed || id == 0 || txn_find(replay->engine, id))
        return false;
    undo_commit(replay->statement->txn, replay->clock);
    struct txn *txn = txn_reopen(replay->engine, id, &options);
    commit_mark_prepared(txn);
    for (uint64_t i = 0; i < locks; i++) {
        if (!restore_lock(replay, txn))
            return false;
    }
    bool is_sound = replay_in(replay->engine, txn, redo);
    buffer_append(&txn->redo.bytes, redo);
    buffer_append(&txn->effects, effects);
    return is_sound;
}

static bool replay_end_of_prepared(struct replay *replay) {
    struct txn *txn = txn_find(replay->engine, decode_varint(&replay->input));
    bool commits = decode_varint(&replay->input) != 0;
    uint64_t time = decode_varint(&replay->input);
    if (replay->input.failed || !txn || txn->state != TXN_PREPARED || time > LARGEST_NUMBER)
        return false;
    undo_commit(replay->statement->txn, replay->clock);
    /* Its messages were sent when it first committed. */
    txn->effects.size = 0;
    if (commits)
        commit_prepared(txn, (int64_t)time);
    else
        commit_abort(txn, ABORT_ROLLBACK);
    return true;
}

static bool replay_outside_txn(struct replay *replay, uint8_t code) {
    switch (code) {
    case RECORD_FLUSH:
    case RECORD_SWAP:
        return replay_flush(replay, code);
    case RECORD_ALL_FLOORS:
        return replay_all_floors(replay);
    case RECORD_STAMPS:
        return replay_stamps(replay);
    case RECORD_PAGE:
        return outcomes_replay_page(&replay->engine->outcomes, &replay->input);
    case RECORD_PAGE_USERS:
        return outcomes_replay_page_users(&replay->engine->outcomes, &replay->input);
    case RECORD_USER:
        return replay_user(replay);
    case RECORD_COMMITTED:
        outcomes_note_commit(&replay->engine->outcomes, decode_varint(&replay->input));
        return true;
    case RECORD_PREPARED:
        return replay_prepared(replay);
    case RECORD_END_PREPARED:
        return replay_end_of_prepared(replay);
    case RECORD_PARTITION:
    case RECORD_SPAN:
    case RECORD_FORGET:
    case RECORD_SEAL:
        return partition_replay(replay->engine, code, &replay->input);
    case RECORD_STAGE:
    case RECORD_TIDY:
    case RECORD_ADMIT:
        return moving_replay(replay->engine, code, &replay->input);
    case RECORD_SOURCE:
    case RECORD_COPIED:
        return origin_replay(&replay->engine->origin, code, &replay->input);
    case RECORD_LIBRARY:
    case RECORD_DROP_LIBRARY:
        return library_store_replay(&replay->engine->libraries, code, &replay->input);
    default:
        return replay_on_target(replay, code);
    }
}

static bool replay_operation(struct replay *replay, uint8_t code) {
    if (code == RECORD_KEY)
        return replay->has_target = replay_read_key(replay, &replay->database, &replay->key);
    if (code == RECORD_CLOCK)
        return replay_clock(replay);
    return replay_is_prepared(replay) ? replay_on_target(replay, code)
                                      : replay_outside_txn(replay, code);
}

static bool replay_operations(struct statement *statement, struct bytes record) {
    struct replay replay = {statement->engine, statement, {record}};
    struct prefetcher prefetcher = prefetcher_of(statement->engine, record);
    while (replay.input.rest.size > 0) {
        uint8_t code = decode_byte(&replay.input);
        if (code == RECORD_KEY)
            prefetcher_advance(&prefetcher);
        if (!replay_operation(&replay, code) || replay.input.failed)
            return false;
        progress_note(0); /* one record may be most of the log */
    }
    return true;
}

bool engine_replay(struct engine *engine, struct bytes record) {
    return replay_in(engine, NULL, record);
}
