/* The connection to the source, and the turns of the loop that drive each phase. */
#include "net/dialer.h"
#include "net/tls.h"
#include "server/move/move_state.h"

#include <event2/event.h>

enum {
    FIRST_REST = 50,
    LONGEST_REST = 1000,
    DIALING_POLL = 5,
    FULL_DISK_POLL = 200,
    LONGEST_LINE = 4096,
    MOST_QUEUED_BYTES = 8 << 20,
};

static void hang_up(struct source_link *link) {
    dialer_close(link->dialer);
    if (link->transport.socket >= 0) {
        event_del(&link->readable);
        transport_close(&link->transport);
    }
    full_sync_free(&link->sync);
    applier_close(&link->applier);
    buffer_free(&link->input);
    buffer_free(&link->output);
    *link = (struct source_link){.transport.socket = -1, .sync.file = -1};
}

/* False if it is the problem that was told last. */
__attribute__((format(printf, 2, 0))) static bool break_off(struct move *move, const char *format,
                                                            va_list arguments) {
    struct buffer problem = {0};
    buffer_vprintf(&problem, format, arguments);
    bool is_new = !bytes_equal(buffer_bytes(&problem), buffer_bytes(&move->problem));
    buffer_free(&move->problem);
    move->problem = problem;
    if (move->phase == MOVE_STREAMING) {
        move->down_since = move->server->engine->steady;
        move->rest = FIRST_REST;
    }
    hang_up(&move->link);
    return is_new;
}

int64_t move_retry(struct move *move, const char *format, ...) {
    const struct origin *origin = &move->server->engine->origin;
    va_list arguments;
    va_start(arguments, format);
    bool is_new = break_off(move, format, arguments);
    va_end(arguments);
    logger_write(is_new ? LOGGER_WARNING : LOGGER_VERBOSE,
                 "The link to the source %s:%d is down, and is tried again: %s", origin->host,
                 origin->port, move->problem.data);
    move->phase = MOVE_RESTING;
    move->rest = 2 * move->rest < LONGEST_REST ? 2 * move->rest : LONGEST_REST;
    return move->rest;
}

int64_t move_stop(struct move *move, const char *format, ...) {
    const struct origin *origin = &move->server->engine->origin;
    va_list arguments;
    va_start(arguments, format);
    break_off(move, format, arguments);
    va_end(arguments);
    logger_write(LOGGER_WARNING,
                 "The move from %s:%d has STOPPED, and this copy gets no more writes: %s. Remove "
                 "the cause, and send REPLICAOF again for a full sync",
                 origin->host, origin->port, move->problem.data);
    move->phase = MOVE_STOPPED;
    return WITHIN_A_SECOND;
}

void move_send(struct move *move, size_t argc, const struct bytes *argv) {
    struct reply request = {move->link.output, .protocol = 2};
    reply_array(&request, argc);
    for (size_t i = 0; i < argc; i++)
        reply_bulk(&request, argv[i]);
    move->link.output = request.buffer;
    move->link.spoke_at = move->server->engine->steady;
}

size_t move_peek_line(struct move *move, struct bytes *line) {
    struct buffer *input = &move->link.input;
    size_t blank = 0;
    while (blank < input->size && input->data[blank] == '\n')
        blank++;
    if (blank > 0)
        buffer_consume(input, blank);
    const char *end = input->size > 0 ? memchr(input->data, '\n', input->size) : NULL;
    if (!end && input->size < LONGEST_LINE)
        return 0;
    size_t size = end ? (size_t)(end - input->data) + 1 : input->size;
    *line = (struct bytes){input->data, size - (end != NULL) - (end && end[-1] == '\r')};
    return size;
}

bool move_has_room(struct move *move, size_t size, int64_t *delay) {
    struct log *log = move->server->log;
    struct log_stats stats = {0};
    if (log)
        log->stats(log, &stats);
    bool is_full = !engine_can_log(move->server->engine, 2 * MOVE_SLICE_SIZE + size);
    *delay = is_full ? FULL_DISK_POLL : SHORTLY;
    move->link.is_held_up = is_full || stats.queued_bytes > MOST_QUEUED_BYTES;
    return !move->link.is_held_up;
}

void move_unblock_clients(struct server *server) {
    CHAIN_EACH (client, &server->clients.all, struct client, link)
        (void)session_unblock(&client->session, true);
}

static void take_turn(evutil_socket_t unused, short what, void *context);

static int64_t dial(struct move *move) {
    struct source_link *link = &move->link;
    struct server *server = move->server;
    const struct origin *origin = &server->engine->origin;
    if (!link->dialer)
        link->dialer = dialer_open(origin->host, origin->port);
    move->phase = MOVE_DIALING;
    struct buffer problem = {0};
    int socket = dialer_take(link->dialer, &problem);
    if (socket == TRANSPORT_LATER)
        return DIALING_POLL;
    if (socket == TRANSPORT_BROKEN) {
        int64_t rest = move_retry(move, "cannot connect: %s", problem.data);
        buffer_free(&problem);
        return rest;
    }
    link->transport.socket = socket;
    link->heard_at = server->engine->steady;
    socket_tune_tcp(socket, server->config.tcp_keepalive);
    event_assign(&link->readable, server->events, socket, EV_READ | EV_PERSIST, take_turn, move);
    if (server->source_tls && !tls_begin_dialed(server->source_tls, &link->transport, origin->host))
        return move_retry(move, "TLS cannot begin");
    move->phase = MOVE_SECURING;
    return AT_ONCE;
}

static int64_t secure(struct move *move) {
    struct transport *transport = &move->link.transport;
    const char *problem = NULL;
    ssize_t outcome = transport->tls ? tls_shake_hands(transport, &problem) : 0;
    if (outcome == TRANSPORT_BROKEN)
        return move_retry(move, "TLS failed: %s", problem);
    if (outcome == 0)
        greeting_begin(move);
    return WITHIN_A_SECOND;
}

/* False if the connection has ended. */
static bool read_input(struct source_link *link, int64_t steady) {
    ssize_t count =
        transport_read(&link->transport, buffer_reserve(&link->input, READ_SIZE), READ_SIZE);
    if (count > 0) {
        link->input.size += (size_t)count;
        link->heard_at = steady;
    }
    return count > 0 || count == TRANSPORT_LATER;
}

static int64_t step(struct move *move) {
    struct source_link *link = &move->link;
    int64_t steady = move->server->engine->steady;
    if (move->phase <= MOVE_DIALING)
        return dial(move);
    bool was_held_up = link->is_held_up;
    link->is_held_up = false;
    if (was_held_up)
        link->heard_at = steady;
    else if (move->phase != MOVE_SECURING && !read_input(link, steady))
        return move_retry(move, "the connection was closed");
    if (steady - link->heard_at > move->server->config.source.timeout * 1000)
        return move_retry(move, "nothing has come for repl-timeout seconds");
    switch (move->phase) {
    case MOVE_SECURING:
        return secure(move);
    case MOVE_GREETING:
        return greeting_step(move);
    case MOVE_RECEIVING:
        return full_sync_receive(move);
    case MOVE_LOADING:
        return full_sync_load(move);
    default:
        return command_stream_step(move);
    }
}

/* Little is ever sent, so a full socket is not worth an event: the next turn tries again. A broken
 * one shows in the next read. */
static void write_output(struct source_link *link) {
    ssize_t count = transport_write(&link->transport, buffer_bytes(&link->output));
    if (count != TRANSPORT_LATER)
        buffer_consume(&link->output, count > 0 ? (size_t)count : link->output.size);
}

static void wake_after(struct move *move, int64_t delay) {
    evtimer_add(&move->timer, (&(struct timeval){delay / 1000, delay % 1000 * 1000}));
}

static void take_turn(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    struct move *move = context;
    struct source_link *link = &move->link;
    server_read_clocks(move->server);
    int64_t delay = step(move);
    link->is_held_up |= delay == AT_ONCE;
    if (link->output.size > 0)
        write_output(link);
    if (link->transport.socket >= 0)
        (void)(link->is_held_up ? event_del(&link->readable) : event_add(&link->readable, NULL));
    if (move->phase == MOVE_STOPPED)
        event_del(&move->timer);
    else
        wake_after(move, delay);
}

struct move *move_new(struct server *server) {
    struct move *move = memory_alloc(sizeof *move);
    *move = (struct move){server, .link = {.transport.socket = -1, .sync.file = -1},
                          .rest = FIRST_REST};
    evtimer_assign(&move->timer, server->events, take_turn, move);
    wake_after(move, AT_ONCE);
    return move;
}

void move_free(struct move *move) {
    hang_up(&move->link);
    event_del(&move->timer);
    buffer_free(&move->problem);
    memory_free(move);
}
