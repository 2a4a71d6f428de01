#include "txn/state/statement_state.h"

#include "lock/hold.h"
#include "lock/queue.h"
#include "txn/state/txn_state.h"
#include "txn/state/waiters.h"

#include <assert.h>

bool statement_fail(struct statement *statement, const char *format, ...) {
    if (statement->state == STATEMENT_FAILED)
        return false;
    statement->state = STATEMENT_FAILED;
    statement->error.size = 0;
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&statement->error, format, arguments);
    va_end(arguments);
    if (statement->is_suspended) {
        lock_dequeue(&statement->txn->owner);
        statement_wake(statement);
    }
    return false;
}

void statement_wake(struct statement *statement) {
    lock_note_woken(&statement->txn->owner);
    waiters_leave(statement);
    if (!heap_holds(&statement->in_ready))
        heap_set(&statement->engine->ready, &statement->in_ready, (int64_t)statement->arrival);
}

void statement_unblock(struct statement *statement) {
    statement->is_unblocked = true;
    statement_wake(statement);
}

void statement_let_go(struct statement *statement) {
    assert(statement->is_suspended);
    struct lock_owner *owner = &statement->txn->owner;
    lock_dequeue(owner);
    lock_unwind(owner, owner->statement, false);
    statement_wake(statement);
}

struct record *statement_record(struct statement *statement) {
    struct txn *txn = statement->txn;
    bool is_needed = statement->engine->journal || txn_is_explicit(txn);
    txn->redo.footprint.is_wanted = statement->engine->journal != NULL;
    return is_needed && statement->style != RUN_REPLAY ? &txn->redo : NULL;
}

struct buffer *statement_effects(struct statement *statement) {
    return &statement->txn->effects;
}
