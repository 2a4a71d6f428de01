#include "server/reactor.h"

#include "base/clock.h"
#include "base/purge.h"
#include "base/reclaim.h"
#include "server/clients/client.h"
#include "server/clients/client_limits.h"
#include "server/clients/proxy.h"
#include "server/state/process.h"
#include "server/storage/persistence.h"
#include "server/web/http.h"

#include <errno.h>
#include <event2/event.h>
#include <event2/event_struct.h>
#include <sys/timerfd.h>
#include <unistd.h>

struct reactor {
    struct server *server;
    struct event stop_signal;
    struct event every_second;
    struct event log_progress;
    /* A timerfd: the timers of libevent are either late by a kernel tick, or set in every turn. */
    struct event alarm;
    int64_t alarm_at; /* steady milliseconds; INT64_MAX if it is not set */
};

static void on_signal(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    server_heed_stop_signal(context);
}

static void record_history(struct server *server) {
    struct history *history = &server->history;
    int64_t elapsed = server->engine->steady - history->counted_at;
    uint64_t commands = server->service->stats.commands;
    if (elapsed <= 0)
        return;
    memmove(history->commands, history->commands + 1,
            (HISTORY_SECONDS - 1) * sizeof *history->commands);
    history->commands[HISTORY_SECONDS - 1] =
        (commands - history->counted) * 1000 / (uint64_t)elapsed;
    history->counted = commands;
    history->counted_at = server->engine->steady;
}

static void on_second(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    struct server *server = context;
    server_read_clocks(server);
    record_history(server);
    clients_sweep(server);
    purge_if_idle();
}

static void work_on_log(struct server *server) {
    server->log->work(server->log);
    if (server->clients.saving.first)
        persistence_answer_savers(server);
}

static void on_log_progress(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    struct server *server = context;
    server_read_clocks(server);
    /* The replies that a sync lets go leave before the next one begins. */
    server->log->expects_more = server->log->sync_microseconds > 0;
    work_on_log(server);
}

static void on_alarm(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    struct reactor *reactor = context;
    reactor->alarm_at = INT64_MAX;
    server_read_clocks(reactor->server);
}

static void submit_and_flush(struct server *server) {
    struct log *log = server->log;
    struct sync_pacing *pacing = &server->clients.pacing;
    if (!log->expects_more)
        log->submit(log);
    bool has_synced = log->durable != server->clients.durable && log->sync_microseconds > 0;
    if (has_synced)
        latency_note(&server->latency, LATENCY_SYNC, log->sync_microseconds * 1000);
    clients_flush(server);
    if (!log->expects_more)
        return;
    int64_t now = clock_steady_nanoseconds();
    if (has_synced)
        sync_pacing_begin_wait(pacing, log->sync_microseconds, now);
    log->expects_more = sync_pacing_waits(pacing, now);
    if (!log->expects_more)
        log->submit(log);
}

static uint64_t count_expired(const struct engine_stats *stats) {
    return stats->expired_keys + stats->expired_fields + stats->expired_entries;
}

static void tick(struct server *server) {
    const struct engine_stats *stats = &server->engine->stats;
    uint64_t evicted = stats->evicted_keys;
    uint64_t expired = count_expired(stats);
    uint64_t began = clock_stopwatch();
    engine_tick(server->engine);
    if (stats->evicted_keys != evicted)
        latency_note(&server->latency, LATENCY_EVICTION, clock_stopwatch() - began);
    else if (count_expired(stats) != expired)
        latency_note(&server->latency, LATENCY_EXPIRY, clock_stopwatch() - began);
    service_settle(server->service);
}

static void finish_turn(struct server *server) {
    struct log *log = server->log;
    if (server->pause != PAUSE_NONE && server->engine->steady >= server->pause_ends_at)
        clients_unpause(server);
    clients_end_sessions(server);
    if (engine_idle_time(server->engine) == 0)
        tick(server);
    if (server->proxy)
        server->proxy->work(server);
    clients_run_backlog(server);
    if (server->proxy)
        server->proxy->flush(server);
    if (log && log->idle_time(log) == 0)
        work_on_log(server);
    if (memory_used() > server->stats.peak_memory)
        server->stats.peak_memory = memory_used();
    if (log)
        submit_and_flush(server);
    else
        clients_flush(server);
    if (server->http)
        http_flush(server->http);
    if (reclaim_pending())
        reclaim_some();
}

/* Of two idle times, where -1 is forever. */
static int64_t shorter(int64_t a, int64_t b) {
    return (uint64_t)a < (uint64_t)b ? a : b;
}

/* The wait before a sync is too short for a timer, so it polls. */
static int64_t log_idle_time(const struct server *server) {
    struct log *log = server->log;
    bool puts_off_sync = log->expects_more && log->durable < server->engine->records;
    return puts_off_sync || log->durable != server->clients.durable ? 0 : log->idle_time(log);
}

static int64_t idle_time(const struct server *server) {
    const struct clients *clients = &server->clients;
    if (clients->runnable.first || clients->ending.first || clients->unflushed.first ||
        reclaim_pending())
        return 0;
    int64_t idle = shorter(engine_idle_time(server->engine), clients_idle_time(server));
    if (server->log)
        idle = shorter(idle, log_idle_time(server));
    if (server->pause != PAUSE_NONE) {
        int64_t left = server->pause_ends_at - server->engine->steady;
        idle = shorter(idle, left > 0 ? left : 0);
    }
    return idle;
}

/* An alarm that is set too early is left so: one idle turn costs less than moving it in each. */
static void set_alarm(struct reactor *reactor, int64_t idle) {
    enum { LONGEST = 60000 };
    idle = shorter(idle, LONGEST);
    int64_t due = reactor->server->engine->steady + idle;
    if (due < reactor->alarm_at) {
        reactor->alarm_at = due;
        struct itimerspec time = {.it_value = {due / 1000, due % 1000 * 1000000}};
        (void)timerfd_settime(event_get_fd(&reactor->alarm), TFD_TIMER_ABSTIME, &time, NULL);
    }
}

static bool take_turn(struct reactor *reactor) {
    struct server *server = reactor->server;
    int64_t idle = idle_time(server);
    if (idle == 0)
        server_read_clocks(server);
    else
        set_alarm(reactor, idle);
    if (event_base_loop(server->events, EVLOOP_ONCE | (idle == 0 ? EVLOOP_NONBLOCK : 0)) < 0) {
        logger_write(LOGGER_WARNING, "Stopping, because the event loop failed");
        return false;
    }
    finish_turn(server);
    if (server->log && server->log->failure) {
        logger_write(LOGGER_WARNING, "Stopping, because commits cannot be made durable: %s",
                     server->log->failure);
        return false;
    }
    return true;
}

static void watch(struct reactor *reactor, int timer, int signals) {
    struct server *server = reactor->server;
    struct event_base *events = server->events;
    event_assign(&reactor->stop_signal, events, signals, EV_READ | EV_PERSIST, on_signal, server);
    event_assign(&reactor->alarm, events, timer, EV_READ | EV_ET | EV_PERSIST, on_alarm, reactor);
    event_assign(&reactor->every_second, events, -1, EV_PERSIST, on_second, server);
    event_assign(&reactor->log_progress, events, server->log ? server->log->descriptor : -1,
                 EV_READ | EV_ET | EV_PERSIST, on_log_progress, server);
    event_add(&reactor->stop_signal, NULL);
    event_add(&reactor->alarm, NULL);
    event_add(&reactor->every_second, &(struct timeval){.tv_sec = 1});
    if (server->log)
        event_add(&reactor->log_progress, NULL);
}

static void unwatch(struct reactor *reactor) {
    event_del(&reactor->stop_signal);
    event_del(&reactor->alarm);
    event_del(&reactor->every_second);
    event_del(&reactor->log_progress);
}

bool reactor_run(struct server *server, void (*on_ready)(void *context), void *context) {
    struct reactor reactor = {.server = server, .alarm_at = INT64_MAX};
    int timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
    if (timer < 0) {
        logger_write(LOGGER_WARNING, "Cannot start without a timer: %s", strerror(errno));
        return false;
    }
    int signals = process_watch_stop_signals();
    if (signals < 0) {
        logger_write(LOGGER_WARNING, "Cannot start without hearing signals: %s", strerror(errno));
        (void)close(timer);
        return false;
    }
    watch(&reactor, timer, signals);
    on_ready(context);
    bool is_well = true;
    while (is_well && !server->is_stopping)
        is_well = take_turn(&reactor);
    unwatch(&reactor);
    (void)close(signals);
    (void)close(timer);
    return is_well;
}
