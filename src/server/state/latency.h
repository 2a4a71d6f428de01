/* The latency monitor: for a few kinds of event, the latest times that one took too long. */
#pragma once

#include <stddef.h>
#include <stdint.h>

enum latency_event {
    LATENCY_COMMAND,
    LATENCY_FAST_COMMAND,
    LATENCY_SYNC,
    LATENCY_EXPIRY,
    LATENCY_EVICTION,
    LATENCY_EVENTS
};

/* As Redis calls them. */
extern const char *const latency_event_names[LATENCY_EVENTS];

enum { LATENCY_SPIKES_KEPT = 160 };

/* The worst of one second. */
struct latency_spike {
    int64_t time; /* Unix seconds */
    uint64_t milliseconds;
};

struct latency_series {
    struct latency_spike spikes[LATENCY_SPIKES_KEPT]; /* the newest is last */
    size_t count;
    uint64_t worst; /* also of those that are no longer kept */
};

struct latency_monitor {
    uint64_t threshold; /* nanoseconds */
    struct latency_series series[LATENCY_EVENTS];
};

/* 0 turns it off. */
void latency_set_threshold(struct latency_monitor *monitor, int64_t milliseconds);

void latency_add_spike(struct latency_series *series, uint64_t nanoseconds);

static inline void latency_note(struct latency_monitor *monitor, enum latency_event event,
                                uint64_t nanoseconds) {
    if (nanoseconds >= monitor->threshold)
        latency_add_spike(&monitor->series[event], nanoseconds);
}
