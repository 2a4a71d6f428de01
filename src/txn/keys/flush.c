#include "txn/keys/flush.h"

#include "lock/hold.h"
#include "txn/control/commit.h"
#include "txn/entries/overlay.h"
#include "txn/keys/script_keys.h"
#include "txn/state/committed.h"
#include "txn/state/versions.h"
#include "txn/state/waiters.h"

/* Two numbers, which may be the same; or ALL_DATABASES. */
struct scope {
    int first;
    int second;
};

static bool covers(struct scope scope, int database) {
    return scope.first == ALL_DATABASES || database == scope.first || database == scope.second;
}

/* What a suspended command has taken so far does not count: it can let go of that. */
static bool has_locks_in(const struct txn *txn, struct scope scope, bool settled_only) {
    bool is_choosy = settled_only && txn->statement.is_suspended;
    CHAIN_EACH (hold, &txn->owner.holds, struct hold, in_owner) {
        mode_set modes = is_choosy ? hold_settled_modes(hold) : hold->modes;
        if (covers(scope, hold->lock->database) && (modes & MODES_ASKED))
            return true;
    }
    return false;
}

static bool uses(const struct txn *txn, struct scope scope) {
    CHAIN_EACH (overlay, &txn->overlays, struct overlay, link) {
        if (covers(scope, overlay->database) && overlay_has_changes(overlay))
            return true;
    }
    return has_locks_in(txn, scope, true);
}

/* A sealed one is about to end. */
static bool check_users(struct statement *statement, struct scope scope) {
    CHAIN_EACH (txn, &statement->engine->open_txns, struct txn, in_engine) {
        char room[TXN_ID_SIZE];
        struct bytes id = viewer_sees(statement->viewer, txn->user) ? txn_format_id(txn->id, room)
                                                                    : BYTES("of another user");
        if (statement->batch.is_in_script && uses(txn, scope))
            return statement_fail(statement,
                                  "ERR a script cannot flush or swap a database that the "
                                  "transaction %.*s uses; send that command by itself",
                                  BYTES_SHOWN(id));
        if (txn->state == TXN_PREPARED && (txn->sealed_at == 0 || !statement->txn->is_implicit) &&
            uses(txn, scope))
            return statement_fail(statement,
                                  "LOCKED the prepared transaction %.*s holds locks in the "
                                  "database; commit it or roll it back first",
                                  BYTES_SHOWN(id));
    }
    return true;
}

static bool is_allowed(struct statement *statement, struct scope scope) {
    if (txn_is_explicit(statement->txn))
        return statement_fail(statement, "ERR a database cannot be flushed or swapped in a "
                                         "transaction; commit or roll back first");
    return check_users(statement, scope);
}

/* `own` may be NULL. */
static void end_users(struct engine *engine, struct scope scope, const struct txn *own) {
    CHAIN_EACH (txn, &engine->open_txns, struct txn, in_engine) {
        if (txn != own && txn->state != TXN_PREPARED && uses(txn, scope))
            commit_abort(txn, ABORT_FLUSH);
    }
    CHAIN_EACH (other, &engine->suspended, struct statement, in_suspended) {
        const struct lock *awaited = other->txn->owner.request.lock;
        if (other->txn == own)
            continue;
        if (has_locks_in(other->txn, scope, false))
            statement_let_go(other);
        else if (awaited && covers(scope, awaited->database))
            statement_wake(other); /* the settings that made it want that lock may go */
    }
}

/* False if this run only finds out what a batch has to wait for. */
static bool clear_the_way(struct statement *statement, struct scope scope) {
    struct engine *engine = statement->engine;
    if (!statement_begin_irreversible_step(statement)) {
        statement->batch.flushed_databases |=
            scope.first == ALL_DATABASES ? UINT64_MAX
                                         : 1ULL << scope.first % 64 | 1ULL << scope.second % 64;
        return false;
    }
    end_users(engine, scope, NULL);
    statement->batch.has_released = true;
    /* The earlier commands of a batch share the record, but their drafts cannot outlive this. */
    undo_commit(statement->txn, engine->now);
    return true;
}

static void announce(struct engine *engine, int database, int other) {
    engine->changes += engine->databases[database]->objects.count;
    if (engine->observer.on_flush)
        engine->observer.on_flush(engine->observer.context, database, other);
}

void flush_drop_keys(struct engine *engine, int database) {
    announce(engine, database, -1);
    database_release(engine->databases[database]);
    engine->databases[database] = database_new(database);
    waiters_note_database(engine, database);
}

void flush_swap_keys(struct engine *engine, int first, int second) {
    if (first == second)
        return;
    announce(engine, first, second);
    announce(engine, second, first);
    struct database *was_first = engine->databases[first];
    engine->databases[first] = engine->databases[second];
    engine->databases[second] = was_first;
    engine->databases[first]->number = first;
    engine->databases[second]->number = second;
    waiters_note_database(engine, first);
    waiters_note_database(engine, second);
}

static bool flush_for_script(struct statement *statement, struct scope scope) {
    for (int i = 0; i < statement->engine->database_count; i++) {
        if (covers(scope, i) && !script_keys_flush(statement, i))
            return false;
    }
    return true;
}

bool flush_check_prepared(struct statement *statement) {
    return check_users(statement, (struct scope){0, 0});
}

void flush_partition(struct engine *engine) {
    end_users(engine, (struct scope){0, 0}, NULL);
    flush_drop_keys(engine, 0);
}

static bool flush_for_router(struct statement *statement) {
    if (!flush_check_prepared(statement))
        return false;
    end_users(statement->engine, (struct scope){0, 0}, statement->txn);
    return script_keys_flush(statement, 0);
}

bool flush_database(struct statement *statement, int database) {
    struct engine *engine = statement->engine;
    struct scope scope = {database, database};
    if (statement->txn->is_implicit)
        return flush_for_router(statement);
    if (!is_allowed(statement, scope))
        return false;
    if (statement->batch.is_in_script)
        return flush_for_script(statement, scope);
    if (!clear_the_way(statement, scope))
        return true;
    struct record *record = statement_record(statement);
    for (int i = 0; i < engine->database_count; i++) {
        if (!covers(scope, i))
            continue;
        if (engine->databases[i]->objects.count == 0) {
            announce(engine, i, -1); /* as in Redis, clients that cache hear of it all the same */
            continue;
        }
        if (record)
            encode_varint(record_add(record, RECORD_FLUSH), (uint64_t)i);
        flush_drop_keys(engine, i);
    }
    return true;
}

static void raise_versions(struct engine *engine, struct record *record, int database) {
    if (engine->databases[database]->space_count == 0)
        return;
    uint64_t floor = engine_take_stamps(engine, 1);
    if (record) {
        encode_varint(record_add(record, RECORD_ALL_FLOORS), (uint64_t)database);
        encode_varint(&record->bytes, floor);
    }
    versions_set_floor_of_all(engine->databases[database], floor);
}

bool swap_databases(struct statement *statement, int first, int second) {
    struct scope scope = {first, second};
    if (!is_allowed(statement, scope))
        return false;
    if (first != second && statement->batch.is_in_script)
        return script_keys_swap(statement, first, second);
    if (first == second || !clear_the_way(statement, scope))
        return true;
    struct record *record = statement_record(statement);
    if (record) {
        encode_varint(record_add(record, RECORD_SWAP), (uint64_t)first);
        encode_varint(&record->bytes, (uint64_t)second);
    }
    flush_swap_keys(statement->engine, first, second);
    raise_versions(statement->engine, record, first);
    raise_versions(statement->engine, record, second);
    return true;
}
