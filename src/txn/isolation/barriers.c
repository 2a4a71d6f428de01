#include "txn/isolation/barriers.h"

#include "txn/control/statement.h"

static bool is_shut(const struct engine *engine, const struct barrier *barrier) {
    return barrier->readers > 0 && engine->steady < barrier->shut_until;
}

void barrier_shut(struct engine *engine, struct barrier *barrier, uint64_t milliseconds) {
    int64_t span = milliseconds < LONGEST_BARRIER_MILLISECONDS ? (int64_t)milliseconds
                                                               : LONGEST_BARRIER_MILLISECONDS;
    if (!is_shut(engine, barrier))
        *barrier = (struct barrier){.shut_at = lock_next_ticket(&engine->locks)};
    barrier->readers++;
    if (barrier->longest_wait < span)
        barrier->longest_wait = span;
    if (barrier->shut_until < engine->steady + span)
        barrier->shut_until = engine->steady + span;
}

void barrier_let_go(struct barrier *barrier) {
    barrier->readers -= barrier->readers > 0;
}

bool barrier_admits(const struct barrier *barrier, struct statement *statement) {
    const struct engine *engine = statement->engine;
    return !is_shut(engine, barrier) || statement->arrival < barrier->shut_at ||
           engine->steady - statement->arrived_at >= barrier->longest_wait ||
           statement_wait_for_turn(statement);
}
