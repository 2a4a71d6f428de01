/* Repeats the operations on one key or space. */
#include "base/hash.h"
#include "space/indexes.h"
#include "store/redo.h"
#include "txn/entries/entries.h"
#include "txn/keys/keys.h"
#include "txn/keys/space_setup.h"
#include "txn/recovery/replay_state.h"
#include "txn/state/versions.h"

static bool may_change(const struct replay *replay, const struct lock *lock) {
    if (replay_is_prepared(replay))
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
    if (!replay_read_key(replay, &database, &key) || !may_change_target(replay) ||
        !may_change_key(replay, database, key) ||
        (database == replay->database && bytes_equal(key, replay->key)) ||
        !keys_find(replay->statement, replay->database, replay->key))
        return false;
    keys_rename(replay->statement, replay->database, replay->key, database, key);
    return true;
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
    if (after && !replay_is_prepared(replay))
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
    return may_change(replay, lock) ||
           (!replay_is_prepared(replay) && !(lock->held & MODES_WHOLE) &&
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
    settings->is_partitioned = accept_code(replay, RECORD_PARTITIONED);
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

bool replay_on_target(struct replay *replay, uint8_t code) {
    switch (code) {
    case RECORD_DROP:
        return replay_drop(replay);
    case RECORD_RENAME:
        return replay_rename(replay);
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
        return code < REDO_CODE_LIMIT && replay_change(replay, code);
    }
}
