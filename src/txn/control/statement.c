#include "txn/control/statement.h"

#include "lock/hold.h"
#include "lock/queue.h"
#include "txn/control/commit.h"
#include "txn/control/contention.h"
#include "txn/control/txn.h"
#include "txn/state/handouts.h"
#include "txn/state/partition.h"
#include "txn/state/read_set.h"
#include "txn/state/reveals.h"
#include "txn/state/waiters.h"

#include <assert.h>

struct statement *statement_begin(struct engine *engine, struct txn *txn,
                                  const struct read_policy *defaults) {
    assert(!txn || !txn->statement.is_suspended);
    struct read_policy policy = *defaults;
    if (txn) {
        policy.level = LEVEL_UNNAMED;
        policy.lock = READ_LOCK_NONE;
        policy = policy_inherit(policy, txn->policy);
        txn_retain(txn);
        txn_renew(txn);
    } else {
        policy.lock = READ_LOCK_NONE;
        txn = txn_borrow_spare(engine);
    }
    if (!policy.has_lock_timeout)
        policy.lock_timeout = engine->options.lock_timeout;
    struct statement *statement = &txn->statement;
    statement->state = STATEMENT_RUNNING;
    statement->inherited = policy;
    statement->start = undo_mark(txn);
    statement->arrival = lock_next_ticket(&engine->locks);
    statement->arrived_at = engine->steady;
    statement->wait = WAIT_NONE;
    statement->viewer = NULL;
    statement->touches_keys = true;
    statement->ends_txn = statement->has_waited_for_lock = statement->is_unblocked = false;
    statement->has_escalated = false;
    lock_begin_statement(&txn->owner);
    return statement;
}

static void end_suspension(struct statement *statement) {
    struct engine *engine = statement->engine;
    waiters_leave(statement);
    heap_remove(&engine->timers, &statement->timer.node);
    heap_remove(&engine->ready, &statement->in_ready);
    if (statement->is_suspended) {
        chain_remove(&engine->suspended, &statement->in_suspended);
        engine->suspended_count--;
        statement->is_suspended = statement->is_postponed = false;
    }
}

static void set_style(struct statement *statement, enum run_style style) {
    bool is_alone = !txn_is_explicit(statement->txn);
    const struct journal *journal = statement->engine->journal;
    if (style == RUN_SINGLE && journal && journal->is_tight)
        style = RUN_DRAFTED;
    statement->style = style;
    statement->is_direct = is_alone && (style == RUN_SINGLE || style == RUN_REPLAY);
    statement->is_probing = is_alone && (!statement->has_waited_for_lock || style == RUN_FINAL);
    statement->batch = (struct batch_progress){0};
    lock_begin_run(&statement->txn->owner);
    if (run_is_batch(style))
        undo_open_scope(statement->txn);
}

bool statement_begin_run(struct statement *statement, enum run_style style) {
    if (statement->is_suspended)
        end_suspension(statement);
    statement->previous_wait = statement->wait;
    statement->wait = WAIT_NONE;
    statement->policy = statement->inherited;
    statement->writes = false;
    statement->blocking = BLOCKING_OFF;
    set_style(statement, style);
    if (statement->state == STATEMENT_FAILED || statement->state == STATEMENT_TIMED_OUT)
        return false;
    statement->state = STATEMENT_RUNNING;
    return true;
}

/* Outside a transaction, the record of a final run has been allowed as a whole. */
static bool can_be_logged(struct statement *statement, size_t size) {
    return (statement->style == RUN_FINAL && !txn_is_explicit(statement->txn)) ||
           commit_is_possible(statement, statement->txn->redo.bytes.size + size);
}

bool statement_begin_command(struct statement *statement, bool writes, size_t size) {
    statement->policy = statement->inherited;
    statement->writes = writes;
    statement->batch.undo_before_command = statement->txn->undo_count;
    lock_begin_step(&statement->txn->owner);
    if (!txn_is_explicit(statement->txn))
        statement->policy.level = LEVEL_UNNAMED;
    else if (!txn_has_room(statement->txn, size))
        return false;
    return !writes || can_be_logged(statement, size);
}

bool statement_has_room(struct statement *statement, size_t size) {
    return txn_has_room(statement->txn, size) && can_be_logged(statement, size);
}

void statement_begin_final_run(struct statement *statement) {
    assert(statement->style == RUN_BATCH && statement->batch.needs_final_run);
    size_t size = statement->txn->redo.bytes.size;
    undo_revert(statement->txn, statement->start);
    if (size == 0 || txn_is_explicit(statement->txn) || commit_is_possible(statement, size))
        set_style(statement, RUN_FINAL);
}

bool statement_begin_irreversible_step(struct statement *statement) {
    if (statement->batch.is_in_script)
        return statement_fail(statement, "ERR a script cannot do this, as it could not be undone");
    /* After such a step it is too late to refuse the record. */
    if (statement->style == RUN_DRAFTED)
        statement->style = RUN_SINGLE;
    statement->batch.needs_final_run |= statement->style == RUN_BATCH;
    return statement->style != RUN_BATCH;
}

void statement_forgive(struct statement *statement) {
    assert(run_is_batch(statement->style));
    /* Locking a whole optimistic space applies its overlay, whose drafts need their locks. */
    if (statement->txn->undo_count == statement->batch.undo_before_command)
        lock_disown_step(&statement->txn->owner, statement_level(statement) == LEVEL_SERIALIZABLE);
    reveals_add_all(statement->txn);
    statement->state = STATEMENT_RUNNING;
}

struct undo_mark statement_begin_script(struct statement *statement, bool only_reads) {
    assert(run_is_batch(statement->style) && !statement->batch.is_in_script);
    statement->batch.is_in_script = true;
    statement->batch.never_waits = only_reads && !txn_is_explicit(statement->txn);
    lock_begin_script(&statement->txn->owner);
    undo_open_scope(statement->txn);
    return undo_mark(statement->txn);
}

void statement_end_script(struct statement *statement, const struct undo_mark *start) {
    statement->batch.is_in_script = statement->batch.never_waits = false;
    statement->batch.outlasts_error = !start;
    if (start)
        undo_revert(statement->txn, *start);
    /* The lock timeout of a wait is that of the call that waits. */
    if (statement->state == STATEMENT_WAITING)
        return;
    statement->policy = statement->inherited;
    if (start)
        lock_disown_script(&statement->txn->owner,
                           statement_level(statement) == LEVEL_SERIALIZABLE);
}

void statement_allow_blocking(struct statement *statement, int64_t timeout,
                              enum blocking blocking) {
    if (run_is_batch(statement->style))
        return;
    statement->blocking = blocking;
    statement->block_timeout = timeout;
}

/* In steady time. INT64_MAX is never, and INT64_MIN is no waiting at all. */
static int64_t deadline_of(const struct statement *statement) {
    int64_t timeout =
        statement_may_block(statement) ? statement->block_timeout : statement->policy.lock_timeout;
    if (statement->is_unblocked || (timeout == 0 && !statement_may_block(statement)))
        return INT64_MIN;
    int64_t deadline = 0;
    bool overflows = __builtin_add_overflow(statement->arrived_at, timeout, &deadline);
    return timeout == 0 || overflows ? INT64_MAX : deadline;
}

static bool is_overdue(const struct statement *statement) {
    return statement->engine->steady > deadline_of(statement);
}

/* A blocked command that finds a locked match only as its time runs out never waited for a lock.
 * But nil is a fact that a serializable one must be able to repeat. */
static bool times_out_nil(const struct statement *statement, enum wait_kind previous) {
    return statement->blocking == BLOCKING_OR_NIL ||
           ((previous == WAIT_MATCH || previous == WAIT_MATCH_OR_LOCK) &&
            statement_level(statement) != LEVEL_SERIALIZABLE);
}

bool statement_wait_for_lock(struct statement *statement, struct lock *lock, enum lock_mode mode,
                             enum request_style style) {
    if (statement->state == STATEMENT_FAILED)
        return false;
    const struct lock *left = statement->txn->owner.request.lock;
    bool spends_watch = left && left != lock && left->is_watched;
    lock_enqueue(lock, &statement->txn->owner, mode, style, statement->engine->now);
    /* Leaving a queue sets off the watch that this run may just have put on that lock. */
    if (spends_watch)
        lock_wake(&statement->txn->owner);
    statement->state = STATEMENT_WAITING;
    statement->wait = style == REQUEST_YIELDING ? WAIT_MATCH_OR_LOCK : WAIT_LOCK;
    if (statement->style != RUN_FINAL && !is_overdue(statement))
        return false;
    if (times_out_nil(statement, statement->previous_wait)) {
        statement->state = STATEMENT_TIMED_OUT;
        return false;
    }
    contention_fail_locked(statement);
    return false;
}

bool statement_wait_for_match(struct statement *statement) {
    assert(statement_may_block(statement));
    if (is_overdue(statement)) {
        statement->state = STATEMENT_TIMED_OUT;
        return false;
    }
    struct lock_owner *owner = &statement->txn->owner;
    lock_unwind(owner, owner->statement, false);
    owner->seniority = statement->arrival;
    statement->state = STATEMENT_WAITING;
    statement->wait = WAIT_MATCH;
    return true;
}

bool statement_has_waited_in_vain(struct statement *statement) {
    bool is_over = statement->previous_wait == WAIT_MATCH && is_overdue(statement);
    if (is_over)
        statement->state = STATEMENT_TIMED_OUT;
    return is_over;
}

bool statement_wait_for_turn(struct statement *statement) {
    if (statement->style == RUN_FINAL || statement->is_unblocked)
        return true;
    statement->state = STATEMENT_WAITING;
    statement->wait = WAIT_TURN;
    return false;
}

static void wake_on_time(struct timer *timer) {
    statement_wake(CONTAINER_OF(timer, struct statement, timer));
}

static int64_t time_to_wake(const struct statement *statement) {
    if (statement->wait == WAIT_TURN)
        return statement->engine->steady - 1;
    if (statement->wait == WAIT_MOVE)
        return INT64_MAX;
    int64_t deadline = deadline_of(statement);
    int64_t own_match = statement->waiters ? overlay_next_delay_end(statement->txn) : INT64_MAX;
    return own_match < deadline ? own_match : deadline;
}

static void set_alarm(struct statement *statement, int64_t time) {
    statement->timer.fire = wake_on_time;
    if (time != INT64_MAX)
        heap_set(&statement->engine->timers, &statement->timer.node, time);
}

bool statement_sits_out_pause(struct statement *statement) {
    bool may_write = statement->writes || statement->ends_txn || run_is_batch(statement->style);
    if (!may_write || statement->state == STATEMENT_FAILED)
        return false;
    if (!is_overdue(statement)) {
        statement->is_postponed = true;
        set_alarm(statement, deadline_of(statement));
        return true;
    }
    if (times_out_nil(statement, statement->wait))
        statement->state = STATEMENT_TIMED_OUT;
    else
        contention_fail_locked(statement);
    return false;
}

static void suspend(struct statement *statement) {
    assert(!statement->is_suspended && statement->wait != WAIT_NONE);
    assert(!run_is_repetition(statement->style));
    assert(!statement->is_direct || statement->txn->redo.bytes.size == 0);
    struct engine *engine = statement->engine;
    struct txn *txn = statement->txn;
    undo_revert(txn, statement->start);
    handouts_settle(txn);
    overlay_forget_run(txn);
    lock_trim(&txn->owner);
    if (statement->wait != WAIT_LOCK && statement->wait != WAIT_MATCH_OR_LOCK)
        lock_dequeue(&txn->owner);
    if (statement->wait == WAIT_LOCK && !statement->has_waited_for_lock) {
        statement->has_waited_for_lock = true;
        engine->stats.lock_waits++;
    }
    statement->is_suspended = true;
    chain_append(&engine->suspended, &statement->in_suspended);
    engine->suspended_count++;
    set_alarm(statement, time_to_wake(statement));
    bool waits_for_match = statement->wait == WAIT_MATCH || statement->wait == WAIT_MATCH_OR_LOCK;
    txn_set_lease_running(
        txn, waits_for_match &&
                 (txn->owner.holds.first || txn_has_participant_that(txn, PARTICIPANT_HOLDS)));
    contention_break_deadlocks(statement);
}

static void take_back(struct statement *statement, bool keeps_what_it_read) {
    struct txn *txn = statement->txn;
    if (!txn_is_working(txn))
        return;
    if (!statement->is_direct)
        undo_revert(txn, statement->start);
    lock_trim(&txn->owner);
    lock_unwind(&txn->owner, txn->owner.statement, keeps_what_it_read);
}

static void leave_queues(struct statement *statement) {
    end_suspension(statement);
    lock_dequeue(&statement->txn->owner);
    statement->txn->owner.seniority = 0;
}

static void finish_in_txn(struct statement *statement, bool succeeds) {
    struct txn *txn = statement->txn;
    if (!succeeds)
        take_back(statement, statement_level(statement) == LEVEL_SERIALIZABLE);
    else if (txn_is_working(txn))
        lock_end_statement(&txn->owner);
    if (!succeeds && statement->ends_txn && txn_is_working(txn))
        commit_abort(txn, ABORT_FAILED_COMMIT);
}

static void finish_alone(struct statement *statement, bool succeeds) {
    struct txn *txn = statement->txn;
    if (succeeds && run_can_be_taken_back(statement->style) && txn->redo.bytes.size > 0)
        succeeds = commit_is_possible(statement, txn->redo.bytes.size);
    if (!succeeds)
        take_back(statement, false);
    commit_work(txn);
    lock_release_all(&txn->owner);
}

enum run_outcome statement_end_run(struct statement *statement, bool is_refused) {
    if (statement->state == STATEMENT_WAITING) {
        suspend(statement);
        waiters_pass_baton(statement);
        return RUN_SUSPENDED;
    }
    bool succeeds =
        statement->state == STATEMENT_RUNNING && (!is_refused || statement->batch.outlasts_error);
    if (txn_is_explicit(statement->txn))
        finish_in_txn(statement, succeeds);
    else
        finish_alone(statement, succeeds);
    if (statement->txn->handouts)
        handouts_settle(statement->txn);
    if (statement->wait != WAIT_NONE || statement->previous_wait != WAIT_NONE) {
        leave_queues(statement);
        waiters_pass_baton(statement);
    }
    if (statement->state == STATEMENT_RUNNING)
        return RUN_DONE;
    return statement->state == STATEMENT_FAILED ? RUN_FAILED : RUN_TIMED_OUT;
}

void statement_end(struct statement *statement) {
    struct txn *txn = statement->txn;
    if (statement->is_suspended) {
        take_back(statement, false);
        leave_queues(statement);
        waiters_pass_baton(statement);
    }
    assert(!statement->waiters && !statement->baton_queue && !heap_holds(&statement->in_ready));
    if (txn_is_explicit(txn)) {
        txn_close_scopes(txn, statement->start);
        txn_renew(txn);
        txn_release(txn);
    } else {
        assert(txn->undo_count == 0 && txn->owner.hold_count == 0 && !txn->owner.request.lock);
        txn_return_spare(txn);
    }
}
