#include "tools/benchmark/load.h"

#include "base/clock.h"
#include "base/memory.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <unistd.h>

enum { USUAL_SECONDS = 5, TICK_MS = 100, EVENTS = 256, MILLISECOND = 1000000, SECOND = 1000000000 };

struct lane {
    struct operation operation;
    size_t replies_due;
};

/* Its lanes go through the steps together, and share each round trip. */
struct client {
    struct connection connection;
    bool is_bystander;
    const struct step *step;
    struct lane *lanes;
    size_t lanes_sent;
    size_t lanes_answered;
    int64_t started;
};

struct load {
    const struct options *options;
    const struct workload *workload;
    struct run *run;
    struct histogram *latency;
    int poller;
    struct client *clients; /* the bystanders come last */
    size_t client_count;
    uint64_t begun;
    uint64_t limit; /* of `begun` */
    int64_t now;
};

static volatile sig_atomic_t interrupted;

static void note_interrupt(int number) {
    (void)number;
    interrupted = 1;
}

bool load_was_interrupted(void) {
    return interrupted;
}

static void send_step(struct client *client) {
    for (size_t i = 0; i < client->lanes_sent; i++) {
        size_t before = client->connection.unanswered;
        client->step->send(&client->lanes[i].operation);
        client->lanes[i].replies_due = client->connection.unanswered - before;
    }
    client->lanes_answered = 0;
    connection_flush(&client->connection);
}

static void begin_operations(struct load *load, struct client *client) {
    uint64_t left = load->limit - load->begun;
    client->lanes_sent = left < load->options->pipeline ? left : load->options->pipeline;
    for (size_t i = 0; i < client->lanes_sent; i++) {
        client->lanes[i].operation.serial = load->begun++;
        client->lanes[i].operation.is_retry = false;
    }
    client->step = load->workload->steps;
    client->started = load->now;
    send_step(client);
}

static void record_operations(struct load *load, const struct client *client) {
    int64_t latency = load->now - client->started - (int64_t)load->workload->wait_ms * MILLISECOND;
    /* The server counts in whole milliseconds. */
    if (latency < -MILLISECOND && !load->options->unchecked)
        fail("check failed: a delayed entry came %" PRId64 " ns early", -latency);
    for (size_t i = 0; i < client->lanes_sent; i++)
        histogram_add(load->latency, latency > 0 ? (uint64_t)latency : 0);
    load->run->completed += client->lanes_sent;
}

static void finish_step(struct load *load, struct client *client) {
    const struct step *steps = load->workload->steps;
    struct operation *first = &client->lanes[0].operation;
    if (client->is_bystander) {
        load->run->side_completed++;
    } else if (first->must_retry) {
        first->must_retry = false;
        first->is_retry = true;
        load->run->retries++;
        client->step = steps;
    } else if (client->step + 1 < steps + MOST_STEPS && client->step[1].send) {
        client->step++;
    } else {
        load->now = clock_steady_nanoseconds();
        record_operations(load, client);
        begin_operations(load, client);
        return;
    }
    send_step(client);
}

static void serve(struct load *load, struct client *client) {
    struct connection *connection = &client->connection;
    connection_receive(connection);
    while (connection_next_reply(connection)) {
        if (client->lanes_answered == client->lanes_sent)
            fail("check failed: a reply came that nothing had asked for");
        struct lane *lane = &client->lanes[client->lanes_answered];
        if (--lane->replies_due > 0)
            continue;
        if (client->step->check && !load->options->unchecked)
            client->step->check(&lane->operation, &connection->response);
        response_clear(&connection->response);
        if (++client->lanes_answered == client->lanes_sent)
            finish_step(load, client);
    }
}

static void open_client(struct load *load, size_t number) {
    const struct options *options = load->options;
    struct client *client = &load->clients[number];
    connection_open(&client->connection, &options->address);
    client->is_bystander = number >= options->clients;
    size_t depth = client->is_bystander ? 1 : options->pipeline;
    client->lanes = memory_zalloc(depth * sizeof *client->lanes);
    for (size_t i = 0; i < depth; i++)
        client->lanes[i].operation =
            (struct operation){load->run, &client->connection, .lane = number * depth + i};
    struct epoll_event event = {EPOLLIN, {.ptr = client}};
    if (epoll_ctl(load->poller, EPOLL_CTL_ADD, client->connection.context->fd, &event) != 0)
        fail("cannot watch a connection: %s", strerror(errno));
    if (client->is_bystander) {
        client->step = &load->workload->bystander;
        client->lanes_sent = 1;
        send_step(client);
    }
}

static void await_bystanders(struct run *run) {
    for (int waited = 0; space_info(run, "waiters") < run->size; waited++) {
        if (waited == PATIENCE_SECONDS * 100)
            fail("check failed: the clients that should block do not");
        usleep(10000);
    }
}

struct load *load_open(const struct options *options, const struct workload *workload,
                       struct run *run) {
    struct load *load = memory_alloc(sizeof *load);
    *load = (struct load){options, workload, run, .poller = epoll_create1(EPOLL_CLOEXEC)};
    load->limit = options->operations ? options->operations : UINT64_MAX;
    if (workload->once_each && run->size < load->limit)
        load->limit = run->size;
    load->client_count = options->clients + (workload->bystander.send ? run->size : 0);
    load->clients = memory_zalloc(load->client_count * sizeof *load->clients);
    for (size_t i = 0; i < load->client_count; i++)
        open_client(load, i);
    if (workload->bystander.send && !options->unchecked)
        await_bystanders(run);
    return load;
}

void load_close(struct load *load) {
    for (size_t i = 0; i < load->client_count; i++) {
        connection_close(&load->clients[i].connection);
        memory_free(load->clients[i].lanes);
    }
    close(load->poller);
    memory_free(load->clients);
    memory_free(load);
}

static bool should_stop(struct load *load, int64_t elapsed) {
    const struct workload *workload = load->workload;
    double seconds = load->options->seconds;
    if (seconds == 0 && load->limit == UINT64_MAX && !workload->is_over)
        seconds = USUAL_SECONDS;
    return interrupted || (seconds > 0 && (double)elapsed >= seconds * SECOND) ||
           (workload->is_over && workload->is_over(load->run));
}

static void show_progress(const struct load *load, int64_t elapsed) {
    uint64_t completed = load->run->completed;
    (void)fprintf(stderr, "%s: %" PRIu64 " done, %.0f/s\033[K\r", load->workload->name, completed,
                  (double)completed * SECOND / (double)elapsed);
}

static bool is_busy(const struct load *load) {
    const struct run *run = load->run;
    return run->completed < load->begun ||
           (load->workload->feeds_bystanders && run->side_completed < run->completed);
}

static void drive(struct load *load, int64_t start) {
    int64_t last_tick = start;
    int64_t last_reply = start;
    while (is_busy(load)) {
        struct epoll_event events[EVENTS];
        int count = epoll_wait(load->poller, events, EVENTS, TICK_MS);
        for (int i = 0; i < count; i++)
            serve(load, events[i].data.ptr);
        load->now = clock_steady_nanoseconds();
        if (count > 0)
            last_reply = load->now;
        if (load->now - last_tick < TICK_MS * MILLISECOND)
            continue;
        last_tick = load->now;
        if (load->now - last_reply > (int64_t)PATIENCE_SECONDS * SECOND)
            fail("the server has been silent for %d seconds", PATIENCE_SECONDS);
        if (should_stop(load, load->now - start))
            load->limit = load->begun;
        if (load->options->progress)
            show_progress(load, load->now - start);
    }
    if (load->options->progress)
        (void)fputs("\033[K", stderr);
}

static double server_cpu_seconds(struct connection *control) {
    return connection_info(control, "used_cpu_sys") + connection_info(control, "used_cpu_user");
}

void load_measure(struct load *load, struct measurement *measurement) {
    /* A second interrupt ends the program at once. */
    sigaction(SIGINT,
              &(struct sigaction){.sa_handler = note_interrupt, .sa_flags = (int)SA_RESETHAND},
              NULL);
    struct connection *control = &load->run->control;
    load->latency = &measurement->latency;
    double cpu_before = server_cpu_seconds(control);
    int64_t start = clock_steady_nanoseconds();
    for (size_t i = 0; i < load->options->clients; i++) {
        load->now = clock_steady_nanoseconds();
        begin_operations(load, &load->clients[i]);
    }
    drive(load, start);
    measurement->seconds = (double)(load->now - start) / SECOND;
    measurement->server_cpu_seconds = server_cpu_seconds(control) - cpu_before;
    measurement->server_memory = connection_info(control, "used_memory");
}
