/* A participant's side of a transaction.
 *
 * A charter is the id, birth, flags, level, lock, lock timeout + 1, upgrade rule, name and user of
 * the transaction, and the serials of its innermost two savepoints, or 0.
 *
 * A branch learns of savepoints only as it is used. It names its own by the serial of the innermost
 * one at the time, and serials grow; so the first of its own at or above a serial stands for it. */
#include "server/partition/flushing.h"
#include "txn/completion.h"
#include "txn/control/commit.h"
#include "txn/entries/overlay.h"
#include "txn/entries/part_seals.h"

enum { CHARTER_IMPLICIT = 1 << 0, CHARTER_UNSYNCED = 1 << 1, CHARTER_HAS_TAKEN = 1 << 2 };

struct charter {
    uint64_t id;
    int64_t birth;
    uint64_t flags;
    struct txn_options options;
    uint64_t innermost;
    uint64_t next_outer;
};

#define LOST_BRANCH_ERROR                                                                          \
    "UNAVAILABLE partition %s has lost its part of the transaction; roll back and retry"

void part_reply_charter(struct reply *reply, const struct txn *txn) {
    struct buffer text = {0};
    encode_varint(&text, txn->id);
    encode_varint(&text, (uint64_t)txn->birth);
    encode_varint(&text, (txn->is_implicit ? CHARTER_IMPLICIT : 0U) |
                             (txn->is_unsynced ? CHARTER_UNSYNCED : 0U) |
                             (txn->has_taken ? CHARTER_HAS_TAKEN : 0U));
    encode_varint(&text, txn->policy.level);
    encode_varint(&text, txn->policy.lock);
    encode_varint(&text, txn->policy.has_lock_timeout ? (uint64_t)txn->policy.lock_timeout + 1 : 0);
    encode_varint(&text, txn->upgrade);
    encode_string(&text, txn->name);
    encode_string(&text, txn->user);
    for (size_t depth = 1; depth <= 2; depth++) {
        size_t count = txn->savepoint_count;
        encode_varint(&text, count >= depth ? txn->savepoints[count - depth].scope : 0);
    }
    reply_bulk(reply, buffer_bytes(&text));
    buffer_free(&text);
}

static bool decode_charter(struct charter *charter, struct bytes text) {
    struct decoder input = {text};
    struct txn_options *options = &charter->options;
    *options = (struct txn_options){.is_detached = true, .continues_on_error = true};
    charter->id = decode_varint(&input);
    charter->birth = (int64_t)decode_varint(&input);
    charter->flags = decode_varint(&input);
    uint64_t level = decode_varint(&input);
    uint64_t lock = decode_varint(&input);
    uint64_t timeout = decode_varint(&input);
    uint64_t upgrade = decode_varint(&input);
    options->policy = (struct read_policy){(enum level)level, (enum read_lock)lock, timeout > 0,
                                           (int64_t)((timeout - 1) & INT64_MAX)};
    options->upgrade = (enum upgrade_rule)upgrade;
    options->is_unsynced = charter->flags & CHARTER_UNSYNCED;
    options->name = decode_string(&input);
    options->user = decode_string(&input);
    charter->innermost = decode_varint(&input);
    charter->next_outer = decode_varint(&input);
    return !input.failed && charter->id != 0 && level <= LEVEL_SERIALIZABLE &&
           lock <= READ_LOCK_EXCLUSIVE && upgrade <= UPGRADE_STRICT;
}

/* How many of the branch's savepoints came before the one with that serial. */
static size_t count_before(const struct txn *txn, uint64_t serial) {
    size_t count = txn->savepoint_count;
    for (; count > 0; count--) {
        uint64_t own = 0;
        if (number_parse_uint(txn->savepoints[count - 1].name, &own) && own < serial)
            break;
    }
    return count;
}

/* Releases those that cannot stand for the savepoint with that serial, or for any around it. */
static void release_within(struct txn *txn, uint64_t serial) {
    size_t kept = serial > 0 ? count_before(txn, serial) + 1 : 0;
    if (kept < txn->savepoint_count)
        txn_release_savepoints(txn, kept);
}

static bool follow_savepoints(struct txn *txn, const struct charter *charter) {
    if (charter->innermost == 0 || count_before(txn, charter->innermost) < txn->savepoint_count) {
        release_within(txn, charter->innermost);
        return true;
    }
    char room[NUMBER_TEXT_SIZE];
    release_within(txn, charter->next_outer);
    return txn_add_savepoint(txn, number_format_uint(charter->innermost, room));
}

static void reply_lost(struct call *call, uint64_t id) {
    const struct engine *engine = call->service->engine;
    const struct partition *partition = engine->partition;
    enum abort_cause cause = outcomes_abort_cause(&engine->outcomes, id);
    struct buffer error = {0};
    if (cause == ABORT_CAUSES || cause == ABORT_STOP)
        buffer_printf(&error, LOST_BRANCH_ERROR, partition_name(partition).data);
    else
        txn_describe_abort(cause, &error);
    reply_error(call->reply, "%s", error.data);
    buffer_free(&error);
}

/* NULL if it has replied an error. */
static struct txn *find_usable(struct call *call) {
    struct engine *engine = call->service->engine;
    struct charter charter;
    /* Refused like other requests, it would let the command behind it run in no transaction. */
    if (call->service->busy_error) {
        reply_error(call->reply, "%s", call->service->busy_error);
        return NULL;
    }
    if (!decode_charter(&charter, call->argv[2])) {
        call_refuse(call, "the charter is malformed");
        return NULL;
    }
    struct txn *txn = txn_find(engine, charter.id);
    bool opens =
        !txn && part_number(call, 3) && commit_point_of(charter.id) != engine->partition->number;
    channel_of(call)->has_put_off_branch |= opens && part_is_fenced(call);
    if (channel_of(call)->has_put_off_branch) {
        part_refuse_for_now(call);
        return NULL;
    }
    if (opens) {
        txn = txn_reopen(engine, charter.id, &charter.options);
        txn->birth = charter.birth;
        txn->is_implicit = txn->is_excused = charter.flags & CHARTER_IMPLICIT;
    }
    if (!txn) {
        reply_lost(call, charter.id);
        return NULL;
    }
    if (!txn_is_branch(txn) || !txn_is_working(txn) || txn->statement.is_suspended)
        return txn;
    txn->has_taken |= (charter.flags & CHARTER_HAS_TAKEN) != 0;
    if (follow_savepoints(txn, &charter))
        return txn;
    call_refuse(call, "the transaction would pass max-txn-savepoints; RELEASE some");
    return NULL;
}

void part_use(struct call *call) {
    struct channel *channel = channel_of(call);
    struct session *session = call->session;
    struct engine *engine = call->service->engine;
    struct txn *txn = find_usable(call);
    channel_stop_using(channel);
    channel->uses_txn = true;
    channel->has_own_error = false;
    channel->set_aside = session->attached;
    session->attached = txn ? txn_retain(txn) : txn_stillborn(engine);
    session->backdated_to = engine->steady - (int64_t)part_number(call, 4);
    if (txn)
        reply_ok(call->reply);
}

static unsigned flags_of(const struct txn *txn) {
    if (!txn || txn_has_ended(txn))
        return 0;
    return PARTICIPANT_LISTED | PARTICIPANT_OPENED |
           (txn->owner.holds.first ? PARTICIPANT_HOLDS : 0U) |
           (txn->overlays.first ? PARTICIPANT_DEFERS : 0U) |
           (txn->has_taken ? PARTICIPANT_TOOK : 0U);
}

static void end_use(struct call *call, unsigned flags) {
    struct channel *channel = channel_of(call);
    reply_count(call->reply,
                flags != 0 && channel->has_own_error ? flags | STEP_HAS_OWN_ERROR : flags);
    channel_stop_using(channel);
}

void part_done(struct call *call) {
    end_use(call, channel_of(call)->has_put_off_branch ? PARTICIPANT_LISTED
                                                       : flags_of(call->session->attached));
}

/* A look into a part that has left nothing there must not tie the transaction to this partition. */
void part_shed(struct call *call) {
    struct txn *txn = call->session->attached;
    if (!txn || !txn_is_branch(txn) || !txn_is_working(txn) || txn->owner.holds.first ||
        txn->undo_count > 0 || txn->overlays.first || txn->is_unsynced) {
        part_done(call);
        return;
    }
    txn->is_reservation = true; /* so it counts as no abort */
    commit_abort(txn, ABORT_PARTITION);
    end_use(call, PARTICIPANT_LISTED);
}

static struct txn *find_branch(const struct call *call) {
    struct txn *txn = part_txn(call);
    return txn && txn_is_branch(txn) ? txn : NULL;
}

void part_branch(struct call *call) {
    reply_integer(call->reply, find_branch(call) != NULL);
}

/* NULL if it has replied an error. */
static struct txn *find_idle_branch(struct call *call) {
    struct txn *txn = find_branch(call);
    if (!txn)
        reply_lost(call, part_number(call, 2));
    else if (txn->statement.is_suspended)
        reply_error(call->reply, BUSY_TXN_ERROR);
    else
        return txn;
    return NULL;
}

void part_undo(struct call *call) {
    struct txn *txn = find_idle_branch(call);
    if (!txn)
        return;
    size_t before = count_before(txn, part_number(call, 3));
    if (before < txn->savepoint_count)
        txn_roll_back_to(txn, txn->savepoints[before].name);
    reply_count(call->reply, flags_of(txn));
}

void part_release(struct call *call) {
    struct txn *txn = find_idle_branch(call);
    if (!txn)
        return;
    release_within(txn, part_number(call, 3));
    reply_count(call->reply, flags_of(txn));
}

static void apply(struct call *call) {
    call->statement->ends_txn = true; /* if it fails, as the commit would */
    if (overlay_apply_all(call->statement))
        reply_integer(call->reply, 1);
}

void part_apply(struct call *call) {
    struct txn *txn = channel_of(call)->visited;
    txn = txn ? txn : find_idle_branch(call);
    if (!txn)
        return;
    part_address(call, txn->id, txn);
    if (dispatch_check_active(invocation_of(call)))
        dispatch_statement(invocation_of(call), apply, RUN_SINGLE);
}

static void prepare(struct call *call) {
    struct txn *txn = call->statement->txn;
    bool seals = part_number(call, 3);
    if (seals && !part_seals_admit(call->statement))
        return;
    if (seals)
        branch_seal(txn);
    if (!completion_prepare(call->statement)) {
        branch_unseal(txn);
        return;
    }
    part_seals_note(txn);
    reply_integer(call->reply, 1);
}

/* A branch that has only read keeps its locks until the verdict, and needs no record. */
void part_prepare(struct call *call) {
    struct txn *txn = find_idle_branch(call);
    if (!txn)
        return;
    part_address(call, txn->id, txn);
    if (part_number(call, 3) && txn->redo.bytes.size == 0 && !txn->overlays.first &&
        !flushing_is_by(txn))
        reply_integer(call->reply, 0);
    else if (dispatch_check_active(invocation_of(call)))
        dispatch_statement(invocation_of(call), prepare, RUN_SINGLE);
}

void part_seal(struct call *call) {
    struct engine *engine = call->service->engine;
    struct txn *txn = find_idle_branch(call);
    if (!txn)
        return;
    txn->active_at = engine->steady; /* which voids the tokens of UNSEAL */
    if (txn->state == TXN_PREPARED && txn->sealed_at == 0) {
        branch_seal(txn);
        part_seals_note(txn);
        partition_describe_prepared(txn, &engine->own_record);
        engine_append(engine, &engine->own_record);
    }
    reply_integer(call->reply, 1);
}

static void abort_on_terms(struct txn *txn, struct bytes encoded) {
    struct decoder input = {encoded};
    uint64_t cause = decode_varint(&input);
    uint64_t counting = decode_varint(&input);
    uint64_t delay = decode_varint(&input);
    struct rollback_terms terms = {COUNT_ATTEMPT, (int64_t)delay - 1, true, decode_string(&input)};
    if (counting == COUNT_NO_ATTEMPT)
        terms.counting = COUNT_NO_ATTEMPT;
    else if (counting == COUNT_LAST_ATTEMPT)
        terms.counting = COUNT_LAST_ATTEMPT;
    if (input.failed || cause >= ABORT_CAUSES || delay > LONGEST_DURATION + 1)
        commit_abort(txn, ABORT_PARTITION);
    else
        commit_abort_on(txn, (enum abort_cause)cause, terms);
}

void part_end(struct call *call) {
    struct txn *txn = find_branch(call);
    bool commits = part_number(call, 3);
    if (txn && commits && txn->state == TXN_PREPARED) {
        if (flushing_is_by(txn))
            flushing_follow(txn->engine);
        commit_prepared(txn, call->now);
    } else if (txn && commits && txn->redo.bytes.size == 0 && !txn->statement.is_suspended) {
        commit_work(txn);
        commit_close(txn);
    } else if (txn) {
        abort_on_terms(txn, call->argv[4]);
    }
    reply_ok(call->reply);
}
