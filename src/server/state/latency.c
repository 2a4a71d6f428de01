#include "server/state/latency.h"

#include "base/clock.h"

#include <string.h>

enum { NANOSECONDS_PER_MILLISECOND = 1000000 };

const char *const latency_event_names[LATENCY_EVENTS] = {
    [LATENCY_COMMAND] = "command",         [LATENCY_FAST_COMMAND] = "fast-command",
    [LATENCY_SYNC] = "aof-fsync-always",   [LATENCY_EXPIRY] = "expire-cycle",
    [LATENCY_EVICTION] = "eviction-cycle",
};

void latency_set_threshold(struct latency_monitor *monitor, int64_t milliseconds) {
    monitor->threshold =
        milliseconds > 0 ? (uint64_t)milliseconds * NANOSECONDS_PER_MILLISECOND : UINT64_MAX;
}

void latency_add_spike(struct latency_series *series, uint64_t nanoseconds) {
    struct latency_spike spike = {clock_unix_microseconds() / 1000000,
                                  nanoseconds / NANOSECONDS_PER_MILLISECOND};
    if (spike.milliseconds > series->worst)
        series->worst = spike.milliseconds;
    struct latency_spike *latest = series->count > 0 ? &series->spikes[series->count - 1] : NULL;
    if (latest && latest->time == spike.time) {
        if (spike.milliseconds > latest->milliseconds)
            *latest = spike;
        return;
    }
    if (series->count == LATENCY_SPIKES_KEPT)
        memmove(series->spikes, series->spikes + 1, --series->count * sizeof spike);
    series->spikes[series->count++] = spike;
}
