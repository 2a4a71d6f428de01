/* Pause and rate: how many entries a space may give to takes that name no id. Times are steady. */
#pragma once

#include "space/space.h"

static inline bool throttle_applies(const struct space *space,
                                    const struct space_settings *settings) {
    return space && (space->is_paused || settings->rate > 0);
}

/* SIZE_MAX if nothing holds it back. */
size_t throttle_allowance(const struct space *space, const struct space_settings *settings,
                          int64_t now);

/* For a space with no allowance: it has some once the clock is past this. INT64_MAX if paused. */
int64_t throttle_end(const struct space *space, const struct space_settings *settings);

/* Counts one entry against the rate, which has room for it; or takes back the latest count. */
void throttle_spend(struct space *space, const struct space_settings *settings, int64_t now);
void throttle_refund(struct space *space);

/* Forgets what has been given out. */
void throttle_reset(struct space *space);

size_t throttle_memory(const struct space *space);
