#include "txn/state/handouts.h"

#include "space/line.h"
#include "space/throttle.h"
#include "txn/state/txn_state.h"

void handouts_add(struct txn *txn, struct space *space, const struct space_settings *settings,
                  struct entry *entry) {
    struct handout handout = {space, entry, settings->rate > 0};
    if (handout.spent_rate)
        throttle_spend(space, settings, txn->engine->steady);
    if (settings->is_fair)
        handout.ticket = line_send_back(space, entry);
    if (txn->statement.is_direct)
        return;
    space_retain(space);
    entry_retain(entry);
    txn->handouts =
        memory_grow(txn->handouts, &txn->handout_capacity, txn->handout_count + 1, sizeof handout);
    txn->handouts[txn->handout_count++] = handout;
}

static void release(const struct handout *handout) {
    entry_release(handout->entry);
    space_release(handout->space);
}

void handouts_revert(struct txn *txn, size_t count) {
    while (txn->handout_count > count) {
        const struct handout *handout = &txn->handouts[--txn->handout_count];
        if (handout->spent_rate)
            throttle_refund(handout->space);
        if (handout->ticket != 0 && handout->space->line)
            line_restore(handout->space, handout->entry, handout->ticket);
        release(handout);
    }
}

void handouts_settle(struct txn *txn) {
    for (size_t i = 0; i < txn->handout_count; i++)
        release(&txn->handouts[i]);
    memory_free(txn->handouts);
    txn->handouts = NULL;
    txn->handout_count = txn->handout_capacity = 0;
}
