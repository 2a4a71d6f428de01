#include "server/state/sync_pacing.h"

enum { LONGEST_WAIT_MICROSECONDS = 200, MOST_WAITS_IN_A_ROW = 8, SKIPS_AFTER_VAIN_WAIT = 8 };

void sync_pacing_note_sync(struct sync_pacing *pacing) {
    *pacing = (struct sync_pacing){.round = pacing->round + 1, .skips = pacing->skips};
}

void sync_pacing_note_release(struct sync_pacing *pacing, struct pace *pace) {
    *pace = (struct pace){pacing->round, true};
    pacing->awaited++;
}

void sync_pacing_begin_wait(struct sync_pacing *pacing, uint64_t sync_microseconds, int64_t now) {
    if (pacing->skips > 0) {
        pacing->skips--;
        return;
    }
    uint64_t wait = sync_microseconds / 2;
    wait = wait < LONGEST_WAIT_MICROSECONDS ? wait : LONGEST_WAIT_MICROSECONDS;
    pacing->patience = (int64_t)wait * 1000;
    pacing->until = now + pacing->patience;
    pacing->latest = now + MOST_WAITS_IN_A_ROW * pacing->patience;
}

bool sync_pacing_waits(struct sync_pacing *pacing, int64_t now) {
    if (pacing->patience == 0)
        return false;
    if (pacing->has_new_request) {
        pacing->has_new_request = false;
        pacing->has_paid_off = true;
        pacing->until = now + pacing->patience;
    }
    if (pacing->awaited > 0 && now < pacing->until && now < pacing->latest)
        return true;
    if (pacing->awaited > 0 && !pacing->has_paid_off)
        pacing->skips = SKIPS_AFTER_VAIN_WAIT;
    pacing->patience = 0;
    return false;
}
