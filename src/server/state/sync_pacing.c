#include "server/state/sync_pacing.h"

enum { LONGEST_WAIT_MICROSECONDS = 200, MOST_WAITS_IN_A_ROW = 8, SKIPS_AFTER_VAIN_WAIT = 8 };

void sync_pacing_note_replies(struct sync_pacing *pacing, uint64_t count,
                              uint64_t sync_microseconds, int64_t now) {
    if (pacing->skips > 0) {
        pacing->skips--;
        return;
    }
    uint64_t wait = sync_microseconds / 2;
    wait = wait < LONGEST_WAIT_MICROSECONDS ? wait : LONGEST_WAIT_MICROSECONDS;
    int64_t patience = (int64_t)wait * 1000;
    *pacing = (struct sync_pacing){.awaited = count,
                                   .patience = patience,
                                   .until = now + patience,
                                   .latest = now + MOST_WAITS_IN_A_ROW * patience};
}

bool sync_pacing_waits(struct sync_pacing *pacing, int64_t now) {
    if (pacing->has_new_request) {
        pacing->has_new_request = false;
        pacing->has_paid_off = true;
        pacing->until = now + pacing->patience;
    }
    if (pacing->awaited > 0 && (now >= pacing->until || now >= pacing->latest))
        *pacing = (struct sync_pacing){.skips = pacing->has_paid_off ? 0 : SKIPS_AFTER_VAIN_WAIT};
    return pacing->awaited > 0;
}
