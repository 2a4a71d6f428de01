/* When the next sync may begin.
 *
 * Clients that were answered after a sync often send their next commit at once. A sync that begins
 * just before they do makes them wait for two, and costs as much as a full one. So it is put off
 * until they are back, for as long as one comes within half the time that a sync takes, and for
 * four times that time at most. Waits that nobody comes back
 * in, as with distant clients, are mostly left out. A zeroed pacing is ready for use. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct sync_pacing {
    uint64_t awaited; /* requests, one for each reply that the latest sync let go */
    /* Nanoseconds: how long it waits for the next of them, when that ends, and when all ends. */
    int64_t patience, until, latest;
    bool has_new_request;
    bool has_paid_off; /* a request has come during this wait */
    unsigned skips;    /* waits to leave out */
};

/* A sync that took `sync_microseconds` has just let so many replies go. */
void sync_pacing_note_replies(struct sync_pacing *pacing, uint64_t count,
                              uint64_t sync_microseconds, int64_t now);

static inline void sync_pacing_note_request(struct sync_pacing *pacing) {
    pacing->has_new_request |= pacing->awaited > 0;
    pacing->awaited -= pacing->awaited > 0;
}

/* Whether the sync is still to be put off. */
bool sync_pacing_waits(struct sync_pacing *pacing, int64_t now);
