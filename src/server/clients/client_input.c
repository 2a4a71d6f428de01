/* From a client's socket to session_run. */
#include "script/scripts.h"
#include "server/clients/busy.h"
#include "server/clients/client.h"
#include "server/clients/client_limits.h"
#include "server/clients/long_arguments.h"
#include "server/clients/proxy.h"
#include "server/clients/tunnel.h"

#include <event2/event.h>

enum {
    BATCH_SIZE = MOST_PREFETCHED, /* requests that are parsed together */
    LARGEST_READ = 1 << 20,       /* into a client's own buffer */
    TURN_NANOSECONDS = 1000000,   /* of commands, after which the other clients go first */
    TURN_BYTES = 4 * READ_SIZE,   /* the same for input, some of which may run no command */
    STALE_NANOSECONDS = 100000,   /* of commands, after which the clocks are read again */
};

struct request {
    size_t first_argument; /* among the parser's */
    size_t argc;
    size_t size;
};

struct batch {
    struct request requests[BATCH_SIZE];
    size_t count;
    enum request_status ending; /* of what follows them; REQUEST_COMPLETE if it is not known */
    struct request_progress progress; /* through that */
};

static void parse_batch(struct client *client, struct bytes input, struct batch *batch) {
    struct server *server = client->server;
    struct request_parser *parser = &server->parser;
    struct request_limits limits = {(size_t)server->config.proto_max_arguments,
                                    (size_t)server->config.service.max_string_size,
                                    client_must_log_in(client)};
    /* A router limits its clients' arguments itself, and then adds some. */
    if (client->channel)
        limits = (struct request_limits){
            INT32_MAX,
            client->channel->is_own ? INT32_MAX : (size_t)server->config.service.max_string_size};
    batch->count = 0;
    batch->progress = client->input.progress;
    client->input.progress = (struct request_progress){0};
    bool goes_on = true;
    while (goes_on) {
        size_t first = parser->arguments.count;
        batch->ending = request_parse(parser, &batch->progress, input, &limits);
        if (batch->ending != REQUEST_COMPLETE)
            return;
        size_t size = parser->request_size;
        batch->requests[batch->count++] =
            (struct request){first, parser->arguments.count - first, size};
        /* An inline request lasts only until the next, and AUTH changes the limits. */
        goes_on = size < input.size && batch->count < BATCH_SIZE && !request_is_inline(input) &&
                  !limits.is_unauthenticated && !server->proxy;
        input = (struct bytes){input.data + size, input.size - size};
    }
}

static void prefetch(const struct client *client, const struct batch *batch) {
    const struct bytes *arguments = client->server->parser.arguments.items;
    struct session_request requests[BATCH_SIZE];
    size_t count = 0;
    for (const struct request *next = batch->requests; next < batch->requests + batch->count;
         next++) {
        if (next->argc > 1)
            requests[count++] =
                (struct session_request){next->argc, arguments + next->first_argument};
    }
    if (count > 1)
        session_prefetch(&client->session, requests, count);
}

static bool is_paused(const struct client *client, size_t argc, const struct bytes *argv) {
    const struct server *server = client->server;
    if (server->pause == PAUSE_ALL)
        return true;
    const struct registered_command *found = registry_find(server->service->registry, argv[0]);
    if (found && found->subcommands && argc > 1)
        found = registry_find_subcommand(found, argv[1]);
    unsigned may_write = COMMAND_WRITES | COMMAND_PUBLISHES | COMMAND_CONTROL;
    if (bytes_is(argv[0], "exec"))
        return session_queued_flags(&client->session) & may_write;
    return found && (found->command->flags & may_write) &&
           !scripts_only_reads(server->service, argc, argv);
}

/* False if it has to wait for the end of a pause or of a busy script. */
static bool run_request(struct client *client, const struct request *request, const char *text) {
    struct server *server = client->server;
    if (request->argc == 0)
        return true;
    const struct bytes *argv = server->parser.arguments.items + request->first_argument;
    if (server->pause != PAUSE_NONE && is_paused(client, request->argc, argv)) {
        membership_move(&client->work, &server->clients.paused);
        return false;
    }
    if (server->service->busy_error && busy_holds_back(argv[0])) {
        membership_move(&client->work, &server->clients.runnable);
        return false;
    }
    client->session.is_muted = client->reply_mode != REPLY_ON;
    enum reply_mode mode = client->reply_mode;
    if (mode == REPLY_SKIP)
        client->reply_mode = REPLY_ON;
    if (!server->proxy) {
        session_run(&client->session, request->argc, argv);
    } else if (!server->proxy->take(client, request->argc, argv,
                                    (struct bytes){text, *text == '*' ? request->size : 0})) {
        client->reply_mode = mode;
        return false;
    }
    if (client->session.reply.overflowed)
        client_enforce_output_limit(client);
    if (server->clients.ending.first)
        clients_end_sessions(server);
    if (server->busy - server->busy_at_now > STALE_NANOSECONDS)
        server_read_clocks(server);
    return true;
}

static bool can_run(const struct client *client) {
    return client->state == CLIENT_OPEN && !client->work.queue && !client->is_held &&
           !client->tunnel && !session_is_suspended(&client->session) &&
           !client->server->is_stopping;
}

static void reject(struct client *client, enum request_status status) {
    if (client->server->proxy && !client->server->proxy->has_caught_up(client))
        return;
    if (status == REQUEST_HTTP) {
        logger_write(LOGGER_VERBOSE, "Dropped %s, which sent HTTP to the RESP port",
                     client->address);
        client_kill(client);
        return;
    }
    const char *problem = client->server->parser.problem;
    if (client->server->parser.passed_limit)
        client_warn_of_closing(client, client->server->parser.passed_limit);
    else
        logger_write(LOGGER_VERBOSE, "Protocol error from %s: %s", client->address, problem);
    reply_error(&client->session.reply, "ERR Protocol error: %s", problem);
    client_finish(client);
}

/* Runs requests until the client has to wait or has had its turn. Returns the bytes used. */
static size_t run_requests(struct client *client, struct bytes input) {
    struct server *server = client->server;
    if (client->tunnel)
        return tunnel_take(client->tunnel, input);
    uint64_t turn_end = server->busy + TURN_NANOSECONDS;
    struct client *outer = server->clients.current;
    server->clients.current = client;
    size_t done = 0;
    while (done < input.size && can_run(client)) {
        if (server->busy > turn_end || done > TURN_BYTES) {
            membership_move(&client->work, &server->clients.runnable);
            break;
        }
        struct batch batch;
        parse_batch(client, (struct bytes){input.data + done, input.size - done}, &batch);
        if (batch.count > 1)
            prefetch(client, &batch);
        size_t ran = 0;
        while (ran < batch.count && can_run(client) && server->busy <= turn_end &&
               run_request(client, &batch.requests[ran], input.data + done))
            done += batch.requests[ran++].size;
        request_parser_clear(&server->parser);
        if (ran < batch.count || batch.ending == REQUEST_COMPLETE || !can_run(client))
            continue;
        if (batch.ending != REQUEST_INCOMPLETE)
            reject(client, batch.ending);
        else
            client->input.progress = batch.progress;
        break;
    }
    server->clients.current = outer;
    return done;
}

/* A client that has hung up still has its requests run, unless one of them has to wait. */
static void settle(struct client *client) {
    struct clients *clients = &client->server->clients;
    const struct proxy *proxy = client->server->proxy;
    if (client->input.has_ended && client->work.queue != &clients->runnable &&
        client->work.queue != &clients->saving && (!proxy || proxy->lets_go(client)))
        client_finish(client);
    client_enforce_input_limit(client);
    client_enforce_memory_limit(client);
    /* A router answers a pipeline in many turns, and one write for all of them is cheaper. */
    if (!client->is_held || client->waits_elsewhere || client_unsent(client) >= READ_SIZE)
        client_schedule_flush(client);
    if (clients->ending.first)
        clients_end_sessions(client->server);
}

static void run_buffered(struct client *client) {
    struct client_input *input = &client->input;
    bool is_offered = long_argument_offer(client);
    if (client_unrun(client) > 0)
        input->done += run_requests(
            client, (struct bytes){input->buffer.data + input->done, client_unrun(client)});
    if (is_offered)
        long_argument_end_offer(client);
    if (client_unrun(client) == 0) {
        buffer_free(&input->buffer);
        input->done = 0;
    } else if (input->done >= client_unrun(client)) {
        buffer_consume(&input->buffer, input->done);
        input->done = 0;
    }
}

static void run_fresh(struct client *client, struct bytes input) {
    size_t done = run_requests(client, input);
    struct bytes rest = {input.data + done, input.size - done};
    if (rest.size == 0)
        return;
    buffer_reserve(&client->input.buffer, rest.size + long_argument_read_size(client, rest.size));
    buffer_append(&client->input.buffer, rest);
}

static void take_silence(struct client *client, ssize_t outcome) {
    if (outcome == TRANSPORT_BROKEN) {
        client_kill(client);
    } else if (outcome == 0) {
        client->input.has_ended = true;
        event_del(&client->readable);
    } else if (client->transport.read_wants_output) {
        event_add(&client->writable, NULL);
    }
}

void client_read(struct client *client) {
    struct server *server = client->server;
    /* What has to wait for its turn may as well wait in the socket. */
    if (client->state != CLIENT_OPEN || client->work.queue == &server->clients.runnable ||
        client->channel)
        return;
    struct buffer *own = &client->input.buffer;
    size_t size = long_argument_read_size(client, client_unrun(client));
    /* A busy script's own request may lie in the shared room. */
    bool uses_own_room = size > 0 || own->size >= READ_SIZE || server->service->busy_error;
    if (size == 0)
        size = own->size >= LARGEST_READ ? LARGEST_READ : READ_SIZE;
    char *room = uses_own_room ? buffer_reserve(own, size) : server->read_room;
    ssize_t count = transport_read(&client->transport, room, size);
    server_read_clocks(server);
    if (count <= 0) {
        if (own->size == 0)
            buffer_free(own);
        take_silence(client, count);
        settle(client);
        return;
    }
    struct bytes input = {room, (size_t)count};
    server->stats.reads++;
    sync_pacing_note_request(&server->clients.pacing, &client->pace);
    server->stats.input_bytes += input.size;
    client->active_at = client->read_at = server->engine->steady;
    if (own->size == 0 && !uses_own_room) {
        run_fresh(client, input);
    } else {
        if (uses_own_room)
            own->size += input.size;
        else
            buffer_append(own, input);
        run_buffered(client);
    }
    settle(client);
}

void client_run_turn(struct client *client) {
    membership_move(&client->work, NULL);
    run_buffered(client);
    settle(client);
}

/* Clients that are set free meanwhile run too, if there is time: a lock then passes down its whole
 * queue in one turn, and all those commits share a sync. */
void clients_run_backlog(struct server *server) {
    struct chain *runnable = &server->clients.runnable;
    if (!runnable->first)
        return;
    size_t owed = 0;
    for (const struct link *link = runnable->first; link; link = link->next)
        owed++;
    uint64_t end = server->busy + TURN_NANOSECONDS;
    for (size_t ran = 0; runnable->first && (ran < owed || server->busy < end); ran++) {
        struct client *client = CHAIN_ITEM(runnable->first, struct client, work.link);
        client_run_turn(client);
        if (client->work.queue == runnable)
            end = 0;
    }
}

void clients_unpause(struct server *server) {
    server->pause = PAUSE_NONE;
    engine_set_paused(server->engine, false);
    CHAIN_EACH (client, &server->clients.paused, struct client, work.link)
        membership_move(&client->work, &server->clients.runnable);
}
