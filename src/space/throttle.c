#include "space/throttle.h"

#include <assert.h>

/* A millisecond in which entries were given out. */
struct moment {
    int64_t time;
    uint64_t earlier; /* the entries of all moments before it */
};

/* It needs no more moments than the rate has entries, or its span milliseconds. */
struct rate_window {
    struct moment *moments;
    size_t count;
    size_t capacity;
    uint64_t total;
};

/* The first moment that is neither before `time` nor has fewer than `earlier` entries before it. */
static size_t find_moment(const struct rate_window *window, int64_t time, uint64_t earlier) {
    size_t low = 0;
    for (size_t high = window->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (window->moments[middle].time < time || window->moments[middle].earlier < earlier)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* A clock that counts whole milliseconds has to be past the span, not just at its end. */
static size_t first_in_span(const struct rate_window *window, const struct space_settings *settings,
                            int64_t now) {
    return find_moment(window, now - settings->rate_span, 0);
}

size_t throttle_allowance(const struct space *space, const struct space_settings *settings,
                          int64_t now) {
    if (space->is_paused)
        return 0;
    if (settings->rate == 0)
        return SIZE_MAX;
    const struct rate_window *window = space->rate_window;
    size_t first = window ? first_in_span(window, settings, now) : 0;
    uint64_t spent =
        window && first < window->count ? window->total - window->moments[first].earlier : 0;
    return spent < settings->rate ? settings->rate - spent : 0;
}

int64_t throttle_end(const struct space *space, const struct space_settings *settings) {
    if (space->is_paused)
        return INT64_MAX;
    const struct rate_window *window = space->rate_window;
    size_t after = find_moment(window, INT64_MIN, window->total - settings->rate + 1);
    assert(after > 0);
    return window->moments[after - 1].time + settings->rate_span;
}

/* Drops the moments that are out of the span, and leaves room for half as many as stay. */
static void make_room(struct rate_window *window, size_t first) {
    enum { LEAST_ROOM = 4 };
    window->count -= first;
    if (first > 0)
        memmove(window->moments, window->moments + first, window->count * sizeof *window->moments);
    window->capacity = window->count + window->count / 2 + LEAST_ROOM;
    window->moments = memory_realloc(window->moments, window->capacity * sizeof *window->moments);
}

void throttle_spend(struct space *space, const struct space_settings *settings, int64_t now) {
    assert(settings->rate > 0 && throttle_allowance(space, settings, now) > 0);
    if (!space->rate_window)
        space->rate_window = memory_zalloc(sizeof *space->rate_window);
    struct rate_window *window = space->rate_window;
    if (window->count == 0 || window->moments[window->count - 1].time < now) {
        if (window->count == window->capacity)
            make_room(window, first_in_span(window, settings, now));
        window->moments[window->count++] = (struct moment){now, window->total};
    }
    window->total++;
}

void throttle_refund(struct space *space) {
    struct rate_window *window = space->rate_window;
    if (window)
        window->count -= --window->total == window->moments[window->count - 1].earlier;
}

void throttle_reset(struct space *space) {
    if (!space->rate_window)
        return;
    memory_free(space->rate_window->moments);
    memory_free(space->rate_window);
    space->rate_window = NULL;
}

size_t throttle_memory(const struct space *space) {
    const struct rate_window *window = space->rate_window;
    return window ? sizeof *window + window->capacity * sizeof *window->moments : 0;
}
