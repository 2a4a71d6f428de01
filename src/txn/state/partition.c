#include "txn/state/partition.h"

#include "base/hash.h"

#include <assert.h>

/* The router that ends a transaction finishes its branches itself, unless it dies. */
enum { MILLISECONDS_TO_FINISH = 250 };

static struct bytes name_of_span(const void *span) {
    return bytes_of_number(&((const struct span *)span)->id);
}

static void describe_map(const struct partition *partition, struct record *record) {
    struct buffer map = {0};
    map_encode(partition->map, &map);
    encode_varint(record_add(record, RECORD_PARTITION), partition->number);
    encode_string(&record->bytes, buffer_bytes(&map));
    buffer_free(&map);
}

void partition_set_map(struct engine *engine, struct partition_map *map, size_t number) {
    if (!engine->partition) {
        engine->partition = memory_zalloc(sizeof *engine->partition);
        engine->partition->spans.name_of = name_of_span;
        engine->outcomes.is_page_open = false; /* its ids name no commit point */
    }
    map_free(engine->partition->map);
    engine->partition->map = map;
    engine->partition->number = number;
    if (engine->is_started) {
        describe_map(engine->partition, &engine->own_record);
        engine_append(engine, &engine->own_record);
    }
}

struct span *span_find(const struct engine *engine, uint64_t id) {
    return table_get(&engine->partition->spans, bytes_of_number(&id));
}

static struct span *add_span(struct partition *partition, uint64_t id) {
    struct span *span = memory_zalloc(sizeof *span);
    span->id = id;
    table_insert(&partition->spans, span, hash_bytes(name_of_span(span)));
    return span;
}

struct span *span_open(struct txn *txn) {
    if (!txn->span) {
        txn->span = add_span(txn->engine->partition, txn->id);
        txn->span->txn = txn;
    }
    return txn->span;
}

static void drop_span(struct partition *partition, struct span *span) {
    if (!span->txn)
        chain_remove(&partition->ended, &span->in_ended);
    table_remove(&partition->spans, span, hash_bytes(name_of_span(span)));
    buffer_free(&span->participants);
    buffer_free(&span->terms);
    memory_free(span);
}

void span_forget(struct engine *engine, struct span *span) {
    assert(!span->txn);
    /* If this is lost, a router only finds once more that nothing is left to do. */
    if (span->is_logged && engine->journal)
        encode_varint(record_add(&engine->outcomes.unlogged, RECORD_FORGET), span->id);
    drop_span(engine->partition, span);
}

void partition_clear(struct engine *engine) {
    struct partition *partition = engine->partition;
    if (!partition)
        return;
    CHAIN_EACH (span, &partition->ended, struct span, in_ended)
        drop_span(partition, span);
    assert(partition->spans.count == 0 && !partition->sealed.first);
    table_clear(&partition->spans, NULL);
    buffer_free(&partition->lost_branches);
    map_free(partition->map);
    memory_free(partition);
    engine->partition = NULL;
}

bool txn_has_participant_that(const struct txn *txn, enum participant_flag flag) {
    for (size_t i = 0; txn->span && i < txn->span->participants.size; i++) {
        if (txn->span->participants.data[i] & (char)flag)
            return true;
    }
    return false;
}

void branch_seal(struct txn *txn) {
    if (txn->sealed_at != 0)
        return;
    txn->sealed_at = lock_next_ticket(&txn->engine->locks);
    chain_append(&txn->engine->partition->sealed, &txn->in_sealed);
}

void branch_unseal(struct txn *txn) {
    if (txn->sealed_at != 0)
        chain_remove(&txn->engine->partition->sealed, &txn->in_sealed);
    txn->sealed_at = 0;
}

static void end_span(struct span *span, enum txn_state state) {
    struct txn *txn = span->txn;
    struct partition *partition = txn->engine->partition;
    txn->span = NULL;
    if (span->participants.size == 0) {
        drop_span(partition, span);
        return;
    }
    bool is_urgent =
        state == TXN_ABORTED && txn->cause != ABORT_ROLLBACK && txn->cause != ABORT_FAILED_COMMIT;
    span->txn = NULL;
    span->has_committed = state == TXN_COMMITTED;
    span->due_at = txn->engine->steady + (is_urgent ? 0 : MILLISECONDS_TO_FINISH);
    partition->has_urgent_chores |= is_urgent;
    chain_append(&partition->ended, &span->in_ended);
}

void partition_note_end(struct txn *txn, enum txn_state state) {
    struct partition *partition = txn->engine->partition;
    branch_unseal(txn);
    if (txn->span) {
        end_span(txn->span, state);
    } else if (txn_is_branch(txn) && state == TXN_ABORTED && txn->cause == ABORT_FLUSH) {
        encode_varint(&partition->lost_branches, txn->id);
        partition->has_urgent_chores = true;
    }
}

static void describe_span(struct span *span, struct record *record) {
    encode_varint(record_add(record, RECORD_SPAN), span->id);
    encode_string(&record->bytes, buffer_bytes(&span->participants));
    span->is_logged = true;
}

void partition_describe_commit(struct txn *txn) {
    if (txn_has_participants(txn) && !txn->span->is_read_only)
        describe_span(txn->span, &txn->redo);
}

void partition_describe_prepared(const struct txn *txn, struct record *record) {
    if (txn_has_participants(txn))
        describe_span(txn->span, record);
    if (txn->sealed_at != 0)
        encode_varint(record_add(record, RECORD_SEAL), txn->id);
}

void partition_describe(const struct engine *engine, struct record *record) {
    describe_map(engine->partition, record);
    if (engine->partition->tidying)
        encode_varint(record_add(record, RECORD_TIDY), engine->partition->tidying);
    CHAIN_EACH (span, &engine->partition->ended, struct span, in_ended) {
        if (span->has_committed && span->is_logged)
            describe_span(span, record);
    }
}

static bool replay_map(struct engine *engine, uint64_t number, struct bytes encoded) {
    struct partition_map *map = map_decode(encoded);
    bool fits = map && number < map->member_count &&
                (!engine->partition || engine->partition->number == number);
    if (fits)
        partition_set_map(engine, map, number);
    else
        map_free(map);
    return fits;
}

/* It is that of a prepared transaction, or else of one that has committed. */
static bool replay_span(struct engine *engine, uint64_t id, struct txn *txn,
                        struct bytes participants) {
    if (span_find(engine, id) || participants.size == 0 || participants.size > MOST_PARTITIONS)
        return false;
    struct span *span = txn ? span_open(txn) : add_span(engine->partition, id);
    buffer_append(&span->participants, participants);
    span->is_logged = true;
    span->has_committed = !txn;
    if (!txn)
        chain_append(&engine->partition->ended, &span->in_ended);
    return true;
}

bool partition_replay(struct engine *engine, enum record_code code, struct decoder *operands) {
    uint64_t number = decode_varint(operands);
    if (code == RECORD_PARTITION)
        return replay_map(engine, number, decode_string(operands));
    if (!engine->partition)
        return false;
    struct txn *txn = table_get(&engine->txns_by_id, bytes_of_number(&number));
    if (code == RECORD_SPAN)
        return replay_span(engine, number, txn, decode_string(operands));
    struct span *span = span_find(engine, number);
    if (code == RECORD_FORGET && span && !span->txn)
        drop_span(engine->partition, span);
    else if (code == RECORD_SEAL && txn)
        branch_seal(txn);
    return code == RECORD_FORGET || txn;
}
