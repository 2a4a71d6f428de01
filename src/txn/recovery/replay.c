/* Repeats records. A commit works in place; a prepared transaction gets its locks and drafts back.
 * Nothing in a record is trusted: it may touch only what its locks, or the lack of any, allow. */
#include "base/hash.h"
#include "space/groups.h"
#include "space/indexes.h"
#include "store/redo.h"
#include "txn/control/commit.h"
#include "txn/entries/entries.h"
#include "txn/keys/flush.h"
#include "txn/keys/keys.h"
#include "txn/keys/space_setup.h"
#include "txn/recovery/prefetcher.h"
#include "txn/state/committed.h"
#include "txn/state/versions.h"

/* Sums of two such numbers cannot overflow. */
#define LARGEST_NUMBER (INT64_MAX / 4)

struct replay {
    struct engine *engine;
    struct statement *statement;
    struct decoder input;
    bool has_target;
    int database;
    struct bytes key;
    int64_t clock;
};

static bool replay_operations(struct statement *statement, struct bytes record);

static bool is_prepared(const struct replay *replay) {
    return txn_is_explicit(replay->statement->txn);
}

static bool read_database(struct replay *replay, int *database) {
    uint64_t number = decode_varint(&replay->input);
    *database = (int)(number & INT32_MAX);
    bool exists = number < (uint64_t)replay->engine->database_count;
    if (!exists && number < MOST_DATABASES)
        replay->engine->lacking_database = *database;
    return exists && !replay->input.failed;
}

static bool read_key(struct replay *replay, int *database, struct bytes *key) {
    bool is_known = read_database(replay, database);
    *key = decode_string(&replay->input);
    return is_known && !replay->input.failed;
}

static bool may_change(const struct replay *replay, const struct lock *lock) {
    if (is_prepared(replay))
        return locking_held(replay->statement, lock) & MODE_BIT(MODE_EXCLUSIVE);
    return !lock || !lock->holds.first;
}

static bool may_change_key(const struct replay *replay, int database, struct bytes key) {
    return may_change(replay, locking_key(replay->statement, database, key));
}

static bool may_change_target(const struct replay *replay) {
    return replay->has_target && may_change_key(replay, replay->database, replay->key);
}

static bool may_change_entry(const struct replay *replay, const struct lock *key, struct bytes id) {
    if (key && (key->held & MODE_BIT(MODE_EXCLUSIVE)))
        return may_change(replay, key);
    return may_change(replay, lock_find_entry(key, id));
}

static bool open_space(struct replay *replay, struct space_access *access) {
    return replay->has_target && !replay->input.failed &&
           space_access_open_locked(access, replay->statement, replay->database, replay->key);
}

static bool replay_change(struct replay *replay, uint8_t code) {
    if (!may_change_target(replay))
        return false;
    struct edit edit;
    keys_edit(replay->statement, replay->database, replay->key, &edit);
    return redo_apply(&edit, code, &replay->input);
}

static bool replay_drop(struct replay *replay) {
    if (!may_change_target(replay))
        return false;
    keys_clear(replay->statement, replay->database, replay->key);
    return true;
}

static bool replay_rename(struct replay *replay) {
    int database = 0;
    struct bytes key;
    if (!read_key(replay, &database, &key) || !may_change_target(replay) ||
        !may_change_key(replay, database, key) ||
        (database == replay->database && bytes_equal(key, replay->key)) ||
        !keys_find(replay->statement, replay->database, replay->key))
        return false;
    keys_rename(replay->statement, replay->database, replay->key, database, key);
    return true;
}

static bool replay_clock(struct replay *replay) {
    struct bytes stored = decode_raw(&replay->input, RECORD_CLOCK_SIZE);
    uint64_t time = 0;
    for (size_t i = 0; i < stored.size; i++)
        time |= (uint64_t)(uint8_t)stored.data[i] << 8 * i;
    replay->clock = (int64_t)(time & LARGEST_NUMBER);
    return time <= LARGEST_NUMBER;
}

/* Expired entries count here: their removal has a record of its own. */
static bool replay_entry(struct replay *replay, struct bytes id, struct entry *after) {
    struct space_access access;
    if (!open_space(replay, &access) || !may_change_entry(replay, access.view.key_lock, id))
        return false;
    uint64_t hash = hash_bytes(id);
    const struct space *space = access.view.space;
    const struct entry_draft *draft = space ? space_find_draft(space, id) : NULL;
    struct entry *before = space ? space_find(space, id, hash) : NULL;
    if (draft && draft->owner != replay->statement->txn)
        return false;
    if (draft)
        before = draft->state.is_taken ? NULL : draft->state.newest;
    if (after && !is_prepared(replay))
        entry_start_clocks(after, replay->clock);
    if (before || after)
        entries_change(&access, (struct entry_change){before, after}, hash);
    return true;
}

static bool replay_put(struct replay *replay) {
    struct entry *entry = entry_decode(&replay->input);
    bool is_sound = entry && replay_entry(replay, entry_id(entry), entry);
    entry_release(entry);
    return is_sound;
}

static bool may_define(const struct replay *replay, const struct space_access *access,
                       const struct space_settings *settings) {
    const struct lock *lock = access->view.key_lock;
    return may_change(replay, lock) || (!is_prepared(replay) && !(lock->held & MODES_WHOLE) &&
                                        settings_lock_alike(access->settings, settings));
}

static bool replay_refill(struct replay *replay) {
    struct space_access access;
    if (!open_space(replay, &access))
        return false;
    const struct lock *key = access.view.key_lock;
    if (key && (key->held & MODE_BIT(MODE_EXCLUSIVE)) && !may_change(replay, key))
        return false;
    space_access_drop_deadline(&access);
    return true;
}

static bool accept_code(struct replay *replay, enum record_code code) {
    struct bytes rest = replay->input.rest;
    return rest.size > 0 && (uint8_t)rest.data[0] == code && decode_byte(&replay->input) == code;
}

/* See record_settings. */
static bool read_settings(struct replay *replay, struct space_settings *settings) {
    if (!settings_decode(&replay->input, settings))
        return false;
    settings->has_jitter = accept_code(replay, RECORD_JITTER);
    if (accept_code(replay, RECORD_RATE))
        settings_decode_rate(&replay->input, settings);
    if (accept_code(replay, RECORD_GROUP_LIMIT))
        settings_decode_group_limit(&replay->input, settings);
    settings->is_fair = accept_code(replay, RECORD_FAIR);
    return settings->has_groups || !(settings->has_group_limit || settings->is_fair);
}

static bool replay_define(struct replay *replay) {
    struct space_settings settings;
    struct space_access access;
    if (!read_settings(replay, &settings) || !open_space(replay, &access) ||
        !may_define(replay, &access, &settings))
        return false;
    space_setup_put_settings(&access, &settings);
    return true;
}

static bool replay_pause(struct replay *replay, bool is_paused) {
    struct space_access access;
    if (!open_space(replay, &access))
        return false;
    space_setup_put_pause(&access, is_paused);
    return true;
}

static bool replay_floor(struct replay *replay) {
    uint64_t floor = decode_varint(&replay->input);
    struct space_access access;
    if (floor > LARGEST_NUMBER || !may_change_target(replay) || !open_space(replay, &access))
        return false;
    versions_set_floor(replay->statement->txn, space_access_make(&access), floor);
    return true;
}

static bool replay_index(struct replay *replay, enum record_code code) {
    struct index_fields fields = {0};
    struct space_access access;
    if ((code != RECORD_KEEP && !index_fields_decode(&replay->input, &fields)) ||
        !open_space(replay, &access))
        return false;
    struct index *index = access.view.space ? indexes_find(access.view.space, &fields) : NULL;
    if (code == RECORD_ADD_INDEX)
        space_setup_put_index(&access, &fields);
    else if (code == RECORD_KEEP)
        space_setup_keep(&access);
    else if (index)
        space_setup_remove_index(&access, index);
    return true;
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
    if (!read_database(replay, &first) || (code == RECORD_SWAP && !read_database(replay, &second)))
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
    bool is_known = read_database(replay, &database);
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
    if (!read_key(replay, &database, &key))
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
        commit_abort(txn, ABORT_ROLLBACK, NO_CHOSEN_DELAY);
    return true;
}

static bool replay_outside_txn(struct replay *replay, enum record_code code) {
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
    case RECORD_SOURCE:
    case RECORD_COPIED:
        return origin_replay(&replay->engine->origin, code, &replay->input);
    case RECORD_LIBRARY:
    case RECORD_DROP_LIBRARY:
        return library_store_replay(&replay->engine->libraries, code, &replay->input);
    default:
        return false;
    }
}

static bool replay_operation(struct replay *replay, uint8_t code) {
    switch (code) {
    case RECORD_KEY:
        return replay->has_target = read_key(replay, &replay->database, &replay->key);
    case RECORD_DROP:
        return replay_drop(replay);
    case RECORD_RENAME:
        return replay_rename(replay);
    case RECORD_CLOCK:
        return replay_clock(replay);
    case RECORD_PUT:
        return replay_put(replay);
    case RECORD_REMOVE:
        return replay_entry(replay, decode_string(&replay->input), NULL);
    case RECORD_REFILL:
        return replay_refill(replay);
    case RECORD_DEFINE:
        return replay_define(replay);
    case RECORD_PAUSE:
    case RECORD_RESUME:
        return replay_pause(replay, code == RECORD_PAUSE);
    case RECORD_FLOOR:
        return replay_floor(replay);
    case RECORD_ADD_INDEX:
    case RECORD_DROP_INDEX:
    case RECORD_KEEP:
        return replay_index(replay, code);
    default:
        if (code < REDO_CODE_LIMIT)
            return replay_change(replay, code);
        return !is_prepared(replay) && replay_outside_txn(replay, code);
    }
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
    }
    return true;
}

bool engine_replay(struct engine *engine, struct bytes record) {
    return replay_in(engine, NULL, record);
}
