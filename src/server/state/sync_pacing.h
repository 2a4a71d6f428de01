/* When the next sync may begin.
 *
 * Clients that were answered after a sync often send their next commit at once. A sync that begins
 * just before they do makes them wait for two, and costs as much as a full one. So it is put off
 * until they are back, for as long as one comes within half the time that a sync takes, and for
 * four times that time at most. One that comes back to begin a transaction is awaited again, for
 * its commit. Waits that nobody comes back in, as with distant clients, are mostly left out. A
 * zeroed pacing is ready for use. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct sync_pacing {
    uint64_t round;   /* counts the syncs */
    uint64_t awaited; /* clients */
    /* Nanoseconds: how long it waits for the next of them, when that ends, and when all ends.
     * The first is 0 unless it is waiting. */
    int64_t patience, until, latest;
    bool has_new_request;
    bool has_paid_off; /* a request has come during this wait */
    unsigned skips;    /* waits to leave out */
};

/* A client's part in it. */
struct pace {
    uint64_t round; /* the latest that let a reply of it go, or 0 */
    bool is_awaited;
};

/* A sync has ended. Then name each client whose reply it lets go, and begin when those are sent. */
void sync_pacing_note_sync(struct sync_pacing *pacing);
void sync_pacing_note_release(struct sync_pacing *pacing, struct pace *pace);
void sync_pacing_begin_wait(struct sync_pacing *pacing, uint64_t sync_microseconds, int64_t now);

/* The client has been answered in a transaction, which it may be about to commit. */
static inline void sync_pacing_note_open_txn(struct sync_pacing *pacing, struct pace *pace) {
    if (pacing->patience > 0 && pace->round == pacing->round && !pace->is_awaited) {
        pace->is_awaited = true;
        pacing->awaited++;
    }
}

static inline void sync_pacing_note_request(struct sync_pacing *pacing, struct pace *pace) {
    if (pace->is_awaited && pace->round == pacing->round) {
        pacing->has_new_request = true;
        pacing->awaited--;
    }
    pace->is_awaited = false;
}

/* Whether the sync is still to be put off. */
bool sync_pacing_waits(struct sync_pacing *pacing, int64_t now);
