#include "txn/control/txn.h"

#include "base/hash.h"
#include "lock/hold.h"
#include "txn/control/commit.h"
#include "txn/state/committed.h"
#include "txn/state/partition.h"
#include "txn/state/read_set.h"

#include <assert.h>
#include <inttypes.h>

enum { KEPT_UNDO_CAPACITY = 256, LONGEST_FAILURE = 200 };

static void end_lease(struct timer *timer) {
    commit_abort(CONTAINER_OF(timer, struct txn, lease_timer), ABORT_LEASE);
}

static struct txn *new_txn(struct engine *engine) {
    struct txn *txn = memory_zalloc(sizeof *txn);
    txn->engine = txn->statement.engine = engine;
    txn->statement.txn = txn;
    txn->references = 1;
    txn->lease_timer.fire = end_lease;
    return txn;
}

static struct bytes name_in_table(const void *txn) {
    return bytes_of_number(&((const struct txn *)txn)->id);
}

struct txn *txn_reopen(struct engine *engine, uint64_t id, const struct txn_options *options) {
    struct txn *txn = new_txn(engine);
    txn->id = id;
    txn->policy = options->policy;
    txn->upgrade = options->upgrade;
    txn->is_detached = options->is_detached;
    txn->continues_on_error = options->continues_on_error;
    txn->is_unsynced = options->is_unsynced;
    txn->lease = options->lease;
    txn->client = options->client;
    txn->began_at = engine->steady;
    if (options->name.size > 0)
        txn->name = bytes_clone(options->name);
    if (options->user.size > 0)
        txn->user = bytes_clone(options->user);
    chain_append(&engine->open_txns, &txn->in_engine);
    engine->txns_by_id.name_of = name_in_table;
    table_insert(&engine->txns_by_id, txn, hash_bytes(name_in_table(txn)));
    engine->detached_count += txn->is_detached;
    txn_renew(txn);
    return txn;
}

struct txn *txn_begin(struct engine *engine, const struct txn_options *options) {
    assert(engine->is_started);
    struct partition *partition = engine->partition;
    uint64_t id = outcomes_next_id(&engine->outcomes);
    if (id == 0) {
        uint64_t first_id = engine_take_stamps(engine, OUTCOME_PAGE_IDS);
        first_id |= partition ? (uint64_t)partition->number << COMMIT_POINT_SHIFT : 0;
        outcomes_open_page(&engine->outcomes, first_id, &engine->own_record);
        engine_append(engine, &engine->own_record);
        engine->recent.txn_ids = engine->records;
        id = outcomes_next_id(&engine->outcomes);
    }
    outcomes_note_user(&engine->outcomes, id, options->user);
    struct txn *txn = txn_reopen(engine, id, options);
    txn->birth = partition ? ++partition->latest_birth : 0;
    return txn;
}

struct txn *txn_stillborn(struct engine *engine) {
    struct txn *txn = new_txn(engine);
    txn->state = TXN_ABORTED;
    return txn;
}

static void drop_savepoints(struct txn *txn, size_t kept) {
    while (txn->savepoint_count > kept)
        bytes_free(txn->savepoints[--txn->savepoint_count].name);
}

static void free_work(struct txn *txn) {
    drop_savepoints(txn, 0);
    overlay_free_all(txn);
    memory_free(txn->savepoints);
    memory_free(txn->undo);
    memory_free(txn->priors);
    txn->savepoints = NULL;
    txn->undo = NULL;
    txn->priors = NULL;
    txn->savepoint_capacity = txn->undo_capacity = txn->prior_capacity = 0;
    record_free(&txn->redo);
    buffer_free(&txn->effects);
}

void txn_close(struct txn *txn, enum txn_state state) {
    assert(!txn_has_ended(txn));
    assert(txn->undo_count == 0 && txn->entry_drafts == 0);
    assert(txn->owner.hold_count == 0 && txn->owner.name_bytes == 0);
    struct engine *engine = txn->engine;
    if (engine->partition)
        partition_note_end(txn, state);
    engine->prepared_count -= txn->state == TXN_PREPARED;
    engine->detached_count -= txn->is_detached;
    txn->state = state;
    heap_remove(&engine->leases, &txn->lease_timer.node);
    chain_remove(&engine->open_txns, &txn->in_engine);
    table_remove(&engine->txns_by_id, txn, hash_bytes(name_in_table(txn)));
    /* Its connection may hold on to it for long. */
    if (txn->references > 1)
        free_work(txn);
    txn_release(txn);
}

void txn_release(struct txn *txn) {
    assert(txn->references > 0);
    if (--txn->references > 0)
        return;
    free_work(txn);
    buffer_free(&txn->statement.error);
    memory_free(txn->statement.stream_marks);
    bytes_free(txn->name);
    bytes_free(txn->user);
    bytes_free(txn->failure);
    memory_free(txn);
}

struct txn *txn_borrow_spare(struct engine *engine) {
    struct txn *txn = engine->spare_txn ? engine->spare_txn : new_txn(engine);
    engine->spare_txn = NULL;
    txn->reveals = 0;
    return txn;
}

void txn_return_spare(struct txn *txn) {
    if (txn->engine->spare_txn || txn->undo_capacity > KEPT_UNDO_CAPACITY)
        txn_release(txn);
    else
        txn->engine->spare_txn = txn;
}

struct txn *txn_find(const struct engine *engine, uint64_t id) {
    return table_get(&engine->txns_by_id, bytes_of_number(&id));
}

bool txn_is_visible(const struct engine *engine, const struct viewer *viewer, uint64_t id) {
    if (viewer->sees_all)
        return true;
    const struct txn *txn = txn_find(engine, id);
    struct bytes user = txn ? txn->user : BYTES("");
    /* Its user must be able to learn that a crash aborted it, so all may. */
    if (!txn && !outcomes_find_user(&engine->outcomes, id, &user))
        return outcomes_find(&engine->outcomes, id) == OUTCOME_ABORTED;
    return viewer_sees(viewer, user);
}

struct bytes txn_format_id(uint64_t id, char room[TXN_ID_SIZE]) {
    char digits[NUMBER_TEXT_SIZE];
    const char *end = bytes_put(bytes_put(room, BYTES("tx")), number_format_uint(id, digits));
    return (struct bytes){room, (size_t)(end - room)};
}

uint64_t txn_parse_id(struct bytes text) {
    uint64_t id = 0;
    bool is_id = bytes_start_with(text, BYTES("tx")) &&
                 number_parse_uint((struct bytes){text.data + 2, text.size - 2}, &id);
    return is_id ? id : 0;
}

const char *txn_state_name(enum txn_state state) {
    static const char *const names[] = {"active", "failed", "prepared", "committed", "aborted"};
    return names[state];
}

void txn_describe_abort(enum abort_cause cause, struct buffer *error) {
    static const char *const stories[ABORT_CAUSES + 1] = {
        [ABORT_ROLLBACK] = "was rolled back",
        [ABORT_FAILED_COMMIT] = "was rolled back when its commit failed",
        [ABORT_DISCONNECT] = "was rolled back when its connection was closed or reset",
        [ABORT_LEASE] = "was aborted when its lease ran out",
        [ABORT_DEADLOCK] = "was aborted to break a deadlock",
        [ABORT_FLUSH] = "was aborted by a flush or swap of a database that it used",
        [ABORT_STOP] = "was aborted when the server stopped taking writes",
        [ABORT_PARTITION] = "was aborted when it lost a partition or its router",
        [ABORT_CAUSES] = "was aborted",
    };
    buffer_printf(error, "TXABORTED the transaction %s; roll back and begin again", stories[cause]);
}

void txn_fail(struct txn *txn, struct bytes error) {
    if (txn_is_visited(txn) || txn_is_branch(txn))
        return;
    if (txn->state != TXN_ACTIVE || !bytes_start_with(error, BYTES("NOSCRIPT")))
        *txn->missing_script = '\0';
    if (txn->state != TXN_ACTIVE)
        return;
    txn->state = TXN_FAILED;
    bytes_free(txn->failure);
    error.size = error.size < LONGEST_FAILURE ? error.size : LONGEST_FAILURE;
    txn->failure = bytes_clone(error);
}

void txn_note_missing_script(struct txn *txn, struct bytes name) {
    *bytes_put(txn->missing_script, name.size == SCRIPT_NAME_SIZE ? name : BYTES("")) = '\0';
}

void txn_revive(struct txn *txn) {
    assert(txn->state == TXN_FAILED);
    *txn->missing_script = '\0';
    txn->state = TXN_ACTIVE;
}

void txn_renew(struct txn *txn) {
    struct engine *engine = txn->engine;
    txn->active_at = engine->steady;
    txn->lease_left = txn->lease;
    if (txn->lease > 0 && txn_is_working(txn) && !txn_is_visited(txn))
        heap_set(&engine->leases, &txn->lease_timer.node, engine->lease_clock + txn->lease);
    else if (heap_holds(&txn->lease_timer.node))
        heap_remove(&engine->leases, &txn->lease_timer.node);
}

void txn_set_lease_running(struct txn *txn, bool is_running) {
    struct engine *engine = txn->engine;
    struct heap_node *node = &txn->lease_timer.node;
    if (txn->lease == 0 || is_running == heap_holds(node))
        return;
    if (is_running) {
        heap_set(&engine->leases, node, engine->lease_clock + txn->lease_left);
    } else {
        txn->lease_left = node->key - engine->lease_clock;
        heap_remove(&engine->leases, node);
    }
}

static bool fits(const struct txn *txn, size_t size) {
    size += txn->redo.bytes.size + txn->effects.size + txn->extra_bytes + txn->owner.name_bytes +
            txn->read_set_bytes;
    return size <= (uint64_t)txn->engine->options.max_txn_bytes;
}

bool txn_has_room(struct txn *txn, size_t size) {
    return fits(txn, size) ||
           statement_fail(&txn->statement,
                          "ERR the transaction would grow past max-txn-bytes (%" PRId64
                          "); split it into smaller ones",
                          txn->engine->options.max_txn_bytes);
}

bool txn_add_savepoint(struct txn *txn, struct bytes name) {
    if (txn->savepoint_count >= (uint64_t)txn->engine->options.max_txn_savepoints ||
        !fits(txn, name.size))
        return false;
    txn->savepoints = memory_grow(txn->savepoints, &txn->savepoint_capacity,
                                  txn->savepoint_count + 1, sizeof *txn->savepoints);
    txn->extra_bytes += name.size;
    undo_open_scope(txn);
    txn->savepoints[txn->savepoint_count++] =
        (struct savepoint){bytes_clone(name), undo_mark(txn), txn->scope, txn->owner.statement + 1};
    return true;
}

/* Counting from 1; 0 if there is none. */
static size_t find_savepoint(const struct txn *txn, struct bytes name) {
    size_t number = txn->savepoint_count;
    while (number > 0 && !bytes_equal(txn->savepoints[number - 1].name, name))
        number--;
    return number;
}

void txn_close_scopes(struct txn *txn, struct undo_mark mark) {
    uint64_t scope = txn->savepoint_count > 0 ? txn->savepoints[txn->savepoint_count - 1].scope : 0;
    if (txn->scope != scope)
        undo_close_scopes(txn, scope, mark);
}

void txn_release_savepoints(struct txn *txn, size_t kept) {
    if (kept == txn->savepoint_count)
        return;
    struct undo_mark mark = txn->savepoints[kept].mark;
    for (size_t i = kept; i < txn->savepoint_count; i++)
        txn->extra_bytes -= txn->savepoints[i].name.size;
    drop_savepoints(txn, kept);
    txn_close_scopes(txn, mark);
}

bool txn_release_savepoint(struct txn *txn, struct bytes name) {
    size_t number = find_savepoint(txn, name);
    if (number > 0)
        txn_release_savepoints(txn, number - 1);
    return number > 0;
}

bool txn_roll_back_to(struct txn *txn, struct bytes name) {
    size_t number = find_savepoint(txn, name);
    if (number == 0)
        return false;
    drop_savepoints(txn, number);
    const struct savepoint *savepoint = &txn->savepoints[number - 1];
    if (txn->undo_count > savepoint->mark.undo_count)
        committed_announce_drafts_end(txn->engine, txn->id, false);
    undo_revert(txn, savepoint->mark);
    txn->scope = savepoint->scope;
    lock_unwind(&txn->owner, savepoint->first_statement, txn->policy.level == LEVEL_SERIALIZABLE);
    *txn->missing_script = '\0';
    txn->state = TXN_ACTIVE;
    return true;
}
