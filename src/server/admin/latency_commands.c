/* LATENCY. */
#include "server/state/server_state.h"

#include <inttypes.h>

enum { GRAPH_ROWS = 8, GRAPH_COLUMNS = 70 };

/* NULL if there is no such event, or it has had no spike. */
static struct latency_series *find_series(const struct call *call, struct bytes name) {
    struct latency_series *all = server_of(call)->latency.series;
    for (size_t i = 0; i < LATENCY_EVENTS; i++) {
        if (all[i].count > 0 && bytes_equal(name, bytes_of(latency_event_names[i])))
            return &all[i];
    }
    return NULL;
}

static void reply_spike(struct reply *reply, struct latency_spike spike) {
    reply_integer(reply, spike.time);
    reply_count(reply, spike.milliseconds);
}

static void run_latest(struct call *call) {
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    for (size_t i = 0; i < LATENCY_EVENTS; i++) {
        const struct latency_series *series = &server_of(call)->latency.series[i];
        if (series->count == 0)
            continue;
        reply_array(call->reply, 4);
        reply_text(call->reply, latency_event_names[i]);
        reply_spike(call->reply, series->spikes[series->count - 1]);
        reply_count(call->reply, series->worst);
        count++;
    }
    reply_array_at(call->reply, mark, count);
}

static void run_history(struct call *call) {
    const struct latency_series *series = find_series(call, call->argv[2]);
    size_t count = series ? series->count : 0;
    reply_array(call->reply, count);
    for (size_t i = 0; i < count; i++) {
        reply_array(call->reply, 2);
        reply_spike(call->reply, series->spikes[i]);
    }
}

static bool forget(const struct call *call, struct bytes name) {
    struct latency_series *series = find_series(call, name);
    if (series)
        series->count = series->worst = 0;
    return series != NULL;
}

static void run_reset(struct call *call) {
    size_t count = 0;
    for (size_t i = 0; call->argc == 2 && i < LATENCY_EVENTS; i++)
        count += forget(call, bytes_of(latency_event_names[i]));
    for (size_t i = 2; i < call->argc; i++)
        count += forget(call, call->argv[i]);
    reply_count(call->reply, count);
}

struct spread {
    uint64_t low;
    uint64_t high;
    uint64_t mean;
};

/* There is at least one. */
static struct spread spread_of(const struct latency_spike *spikes, size_t count) {
    struct spread spread = {.low = UINT64_MAX};
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t milliseconds = spikes[i].milliseconds;
        spread.low = milliseconds < spread.low ? milliseconds : spread.low;
        spread.high = milliseconds > spread.high ? milliseconds : spread.high;
        sum += milliseconds;
    }
    spread.mean = count > 0 ? sum / count : 0;
    return spread;
}

static void draw(const struct call *call, const struct latency_series *series,
                 struct buffer *text) {
    size_t count = series->count < GRAPH_COLUMNS ? series->count : GRAPH_COLUMNS;
    const struct latency_spike *spikes = series->spikes + series->count - count;
    struct spread spread = spread_of(spikes, count);
    buffer_printf(text,
                  "%.*s - high %" PRIu64 " ms, low %" PRIu64 " ms (all time high %" PRIu64 " ms)\n",
                  BYTES_SHOWN(call->argv[2]), spread.high, spread.low, series->worst);
    for (uint64_t row = GRAPH_ROWS; row-- > 0;) {
        buffer_printf(text, "%8.1f |", (double)(spread.high * (row + 1)) / GRAPH_ROWS);
        for (size_t i = 0; i < count; i++)
            buffer_append_byte(text,
                               spikes[i].milliseconds * GRAPH_ROWS > spread.high * row ? '#' : ' ');
        buffer_append_byte(text, '\n');
    }
    buffer_printf(text,
                  "Each column is a second with a spike, from %" PRId64 " s ago to %" PRId64
                  " s ago.\n",
                  call->now / 1000 - spikes[0].time, call->now / 1000 - spikes[count - 1].time);
}

static void run_graph(struct call *call) {
    const struct latency_series *series = find_series(call, call->argv[2]);
    if (!series) {
        reply_error(call->reply, "ERR No samples available for event '%.*s'",
                    BYTES_SHOWN(call->argv[2]));
        return;
    }
    struct buffer text = {0};
    draw(call, series, &text);
    reply_verbatim(call->reply, buffer_bytes(&text));
    buffer_free(&text);
}

static const char *const advice[LATENCY_EVENTS] = {
    [LATENCY_COMMAND] =
        "SLOWLOG GET names slow commands. Read big values in parts, as SCAN and its kin do.",
    [LATENCY_FAST_COMMAND] = "These commands do little work. Unless their values are huge, the "
                             "server lacked a CPU or was swapped out.",
    [LATENCY_SYNC] = "The disk was slow to sync, and replies to commits waited for it. Give dir a "
                     "faster disk, or one of its own.",
    [LATENCY_EXPIRY] = "Expiry goes in slices of about a millisecond. If one takes far longer, the "
                       "server lacked a CPU or was swapped out.",
    [LATENCY_EVICTION] =
        "Keys were evicted to stay under maxmemory. Raise it, or lower maxmemory-samples.",
};

static void run_doctor(struct call *call) {
    const struct server *server = server_of(call);
    int64_t threshold = server->config.latency_monitor_threshold;
    struct buffer text = {0};
    for (size_t i = 0; i < LATENCY_EVENTS; i++) {
        const struct latency_series *series = &server->latency.series[i];
        if (series->count > 0)
            buffer_printf(&text,
                          "%s: spikes %zu, mean %" PRIu64 " ms, worst %" PRIu64 " ms.\n  %s\n",
                          latency_event_names[i], series->count,
                          spread_of(series->spikes, series->count).mean, series->worst, advice[i]);
    }
    if (threshold == 0)
        buffer_printf(&text, "Latency monitoring is disabled. Turn it on with CONFIG SET "
                             "latency-monitor-threshold milliseconds.\n");
    else if (text.size == 0)
        buffer_printf(&text, "No event has taken %" PRId64 " ms or more.\n", threshold);
    reply_verbatim(call->reply, buffer_bytes(&text));
    buffer_free(&text);
}

static void reply_histogram(struct reply *reply, const struct registered_command *entry) {
    reply_text(reply, entry->command->name);
    reply_map(reply, 2);
    reply_text(reply, "calls");
    reply_count(reply, entry->stats.calls);
    reply_text(reply, "histogram_usec");
    size_t mark = reply_mark(reply);
    size_t count = 0;
    uint64_t calls = 0;
    for (size_t i = 0; i < DURATION_BUCKETS; i++) {
        if (entry->stats.durations[i] == 0)
            continue;
        calls += entry->stats.durations[i];
        reply_count(reply, (size_t)1 << i);
        reply_count(reply, calls);
        count++;
    }
    reply_map_at(reply, mark, count);
}

static bool is_named(const struct call *call, const struct registered_command *entry) {
    for (size_t i = 2; i < call->argc; i++) {
        if (bytes_is(call->argv[i], entry->command->name))
            return true;
    }
    return false;
}

/* Returns how many it has replied. */
static size_t reply_histograms(const struct call *call, const struct registered_command *entry,
                               bool is_wanted) {
    size_t count = 0;
    if (entry->stats.calls == 0 && entry->subcommand_count == 0)
        return 0;
    is_wanted = is_wanted || is_named(call, entry);
    if (is_wanted && entry->stats.calls > 0) {
        reply_histogram(call->reply, entry);
        count++;
    }
    for (size_t i = 0; i < entry->subcommand_count; i++)
        count += reply_histograms(call, &entry->subcommands[i], is_wanted);
    return count;
}

static void run_histogram(struct call *call) {
    enum { MOST_NAMES = 10000 };
    if (call->argc - 2 > MOST_NAMES) {
        reply_error(call->reply, "ERR name at most %d commands, or none to get all", MOST_NAMES);
        return;
    }
    const struct registry *registry = call->service->registry;
    size_t mark = reply_mark(call->reply);
    size_t count = 0;
    for (size_t i = 0; i < registry_count(registry); i++)
        count += reply_histograms(call, registry_at(registry, i), call->argc == 2);
    reply_map_at(call->reply, mark, count);
}

static const struct command latency_subcommands[] = {
    {"latency|latest", run_latest, 2, COMMAND_MANAGES, .syntax = "",
     .summary =
         "Lists the events that took too long, with the latest and the worst spike of each."},
    {"latency|history", run_history, 3, COMMAND_MANAGES, .syntax = "event",
     .summary = "Lists the latest spikes of one event."},
    {"latency|graph", run_graph, 3, COMMAND_MANAGES, .syntax = "event",
     .summary = "Draws the latest spikes of one event."},
    {"latency|doctor", run_doctor, 2, COMMAND_MANAGES, .syntax = "",
     .summary = "Sums up the spikes, and says what may help."},
    {"latency|reset", run_reset, -2, COMMAND_MANAGES, .syntax = "[event [event ...]]",
     .summary = "Forgets the spikes of some events, or of all."},
    {"latency|histogram", run_histogram, -2, COMMAND_MANAGES, .syntax = "[command [command ...]]",
     .summary = "Counts the calls of commands that took up to 1, 2, 4, ... microseconds."},
    {0},
};

const struct command latency_commands[] = {
    {"latency", NULL, -2, .syntax = "", .summary = "Shows what has taken long.",
     .subcommands = latency_subcommands},
    {0},
};
