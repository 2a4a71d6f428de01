/* Beginning and ending a move, and what clients may do meanwhile. */
#include "server/move/move.h"

#include "base/number.h"
#include "net/tls.h"
#include "server/move/move_state.h"
#include "txn/keys/copying.h"

#include <strings.h>

bool move_has_data(const struct engine *engine) {
    for (int i = 0; i < engine->database_count; i++) {
        if (engine->databases[i]->objects.count > 0)
            return true;
    }
    return engine->libraries.all.first != NULL;
}

/* Each of a script's calls is asked about too. */
static bool writes(const struct command *command) {
    return (command->flags & (COMMAND_WRITES | COMMAND_RUNS_SCRIPT)) == COMMAND_WRITES;
}

/* A transaction's locks would hold up the source's writes. */
static bool admit_to_copy(void *context, struct call *call) {
    struct server *server = context;
    const struct command *command = call->command;
    if (call->session == &server->move->link.client.session)
        return true;
    if (writes(command) || strcmp(command->name, "txspace.begin") == 0)
        reply_error(call->reply, "READONLY You can't write against a read only replica.");
    else if (server->engine->origin.stage == ORIGIN_PARTIAL &&
             (command->flags & (COMMAND_READS | COMMAND_RUNS_SCRIPT)))
        reply_error(call->reply,
                    "LOADING The copy of the source is not whole; see INFO replication");
    else
        return true;
    return false;
}

/* The first write after a move makes the data the server's own, ahead of its own record. */
static bool watch_for_writes(void *context, struct call *call) {
    struct server *server = context;
    if (writes(call->command)) {
        copying_note_origin(server->engine, (struct origin){ORIGIN_OWN});
        server->service->host.admit = NULL;
    }
    return true;
}

/* Makes the server act as the origin of its data calls for. */
static void follow_origin(struct server *server) {
    const struct origin *origin = &server->engine->origin;
    bool follows = origin_is_followed(origin);
    if (server->move)
        move_free(server->move);
    server->move = follows ? move_new(server) : NULL;
    if (follows)
        server->service->host.admit = admit_to_copy;
    else
        server->service->host.admit = origin->stage == ORIGIN_LEFT ? watch_for_writes : NULL;
    struct buffer setting = {0};
    if (follows)
        buffer_printf(&setting, "%s %d", origin->host, origin->port);
    memory_free(server->config.source.address);
    server->config.source.address = (char *)bytes_clone(buffer_bytes(&setting)).data;
    buffer_free(&setting);
}

/* NULL, or what is wrong. */
static const char *parse_source(struct bytes host, struct bytes port, struct origin *source) {
    int64_t number = 0;
    if (!number_parse_int(port, &number) || number < 0 || number > UINT16_MAX)
        return "Invalid master port";
    bool is_sound = host.size > 0 && host.size < ORIGIN_HOST_SIZE;
    for (size_t i = 0; i < host.size; i++)
        is_sound = is_sound && host.data[i] > ' ' && host.data[i] <= '~';
    if (!is_sound)
        return "Invalid master host";
    *source = (struct origin){ORIGIN_FOLLOWED, .port = (int)number};
    bytes_put(source->host, host);
    return NULL;
}

static bool is_from(const struct origin *origin, const struct origin *source) {
    return origin->stage != ORIGIN_OWN && origin->port == source->port &&
           strcasecmp(origin->host, source->host) == 0;
}

/* NULL, or why the server may not follow that source. */
static const char *find_obstacle(const struct server *server, const struct origin *source) {
    const struct engine *engine = server->engine;
    if (server->cluster)
        return "a node of a group cannot follow a Redis; move into a single server, and then seed "
               "the group with its data";
    if (engine_summary(engine).open_txns > 0)
        return "transactions are open or prepared here; end them first";
    if (!move_has_data(engine) || is_from(&engine->origin, source))
        return NULL;
    if (origin_is_followed(&engine->origin))
        return "this server holds a copy of another source; TXSPACE.DROPCOPY deletes that";
    return "this server holds data of its own, which a sync would drop; use an empty server, or "
           "send FLUSHALL and FUNCTION FLUSH first";
}

static void begin(struct server *server, struct origin source) {
    struct engine *engine = server->engine;
    if (engine->origin.stage == ORIGIN_PARTIAL)
        source.stage = ORIGIN_PARTIAL;
    copying_note_origin(engine, source);
    follow_origin(server);
    logger_write(LOGGER_NOTICE, "This server is now a read-only copy of %s:%d", source.host,
                 source.port);
}

static bool obey_directive(struct server *server) {
    const char *setting = server->config.source.address;
    const char *space = strchr(setting, ' ');
    struct origin source;
    const char *problem = space ? parse_source((struct bytes){setting, (size_t)(space - setting)},
                                               bytes_of(space + 1), &source)
                                : "it takes a host and a port";
    if (!problem && origin_is_followed(&server->engine->origin) &&
        is_from(&server->engine->origin, &source))
        return true;
    /* By now this may be the only copy, and the source empty. */
    if (!problem && server->engine->origin.stage == ORIGIN_LEFT &&
        is_from(&server->engine->origin, &source)) {
        logger_write(
            LOGGER_WARNING,
            "'replicaof %s' is not obeyed, as REPLICAOF NO ONE has ended that move. Remove "
            "the directive: after the first write the server will not start with it",
            setting);
        return true;
    }
    problem = problem ? problem : find_obstacle(server, &source);
    if (problem)
        logger_write(
            LOGGER_WARNING,
            "Cannot start: 'replicaof %s': %s. If the move has ended, remove the directive",
            setting, problem);
    else
        begin(server, source);
    return !problem;
}

bool move_open(struct server *server) {
    const struct config *config = &server->config;
    if (config->source.uses_tls) {
        server->source_tls = tls_open_for_dialing(&config->tls);
        if (!server->source_tls)
            return false;
    }
    if (config_names_source(config) && !obey_directive(server))
        return false;
    if (server->cluster || server->move)
        return true;
    follow_origin(server);
    if (server->move)
        logger_write(LOGGER_NOTICE,
                     "The move from %s goes on, so this server is read-only until REPLICAOF NO ONE",
                     config->source.address);
    return true;
}

void move_close(struct server *server) {
    if (server->move) {
        server->service->host.admit = NULL;
        move_free(server->move);
    }
    server->move = NULL;
    tls_close(server->source_tls);
}

/* Where commits do not wait for the disk, the client waits for a checkpoint, as in SAVE. */
static void reply_once_durable(struct call *call) {
    struct server *server = server_of(call);
    if (!server->log || server->config.appendfsync == SYNC_ALWAYS) {
        reply_ok(call->reply);
        return;
    }
    struct client *client = client_of(call->session);
    client->awaited_checkpoint = server->log->checkpoint(server->log);
    membership_move(&client->work, &server->clients.saving);
}

static void end_move(struct call *call) {
    struct server *server = server_of(call);
    struct engine *engine = server->engine;
    if (!server->move) {
        reply_ok(call->reply);
        return;
    }
    if (engine->origin.stage == ORIGIN_PARTIAL) {
        call_refuse(call, "the copy is not whole; wait for master_link_status:up in INFO, or give "
                          "the move up with TXSPACE.DROPCOPY");
        return;
    }
    bool is_current = server->move->phase == MOVE_STREAMING;
    logger_write(is_current ? LOGGER_NOTICE : LOGGER_WARNING,
                 "The move from %s:%d has ended%s, and this server takes writes",
                 engine->origin.host, engine->origin.port,
                 is_current ? "" : " while the link was down");
    copying_note_origin(engine, move_has_data(engine) ? origin_in_stage(engine->origin, ORIGIN_LEFT)
                                                      : (struct origin){ORIGIN_OWN});
    follow_origin(server);
    reply_once_durable(call);
}

static void run_replicaof(struct call *call) {
    struct server *server = server_of(call);
    /* What the commands before it have written would not be seen yet. */
    if (call->in_exec) {
        call_refuse(call, "REPLICAOF cannot run in MULTI; send it by itself");
        return;
    }
    if (bytes_is(call->argv[1], "no") && bytes_is(call->argv[2], "one")) {
        end_move(call);
        return;
    }
    struct origin source;
    const char *problem = parse_source(call->argv[1], call->argv[2], &source);
    problem = problem ? problem : find_obstacle(server, &source);
    if (problem) {
        call_refuse(call, "%s", problem);
    } else if (server->move && server->move->phase != MOVE_STOPPED &&
               is_from(&server->engine->origin, &source)) {
        reply_status(call->reply, "OK Already connected to specified master");
    } else {
        move_unblock_clients(server);
        begin(server, source);
        reply_ok(call->reply);
    }
}

static void run_dropcopy(struct call *call) {
    struct server *server = server_of(call);
    struct engine *engine = server->engine;
    if (!server->move) {
        call_refuse(call, "this server follows no Redis, so its data is no copy");
        return;
    }
    logger_write(LOGGER_NOTICE, "The move from %s:%d is given up, and its copy deleted",
                 engine->origin.host, engine->origin.port);
    copying_begin(engine);
    copying_drop_all(engine);
    copying_set_origin(engine, (struct origin){ORIGIN_OWN});
    copying_end(engine);
    follow_origin(server);
    reply_ok(call->reply);
}

enum { MOVES = COMMAND_ADMIN | COMMAND_NO_SCRIPT | COMMAND_STALE | COMMAND_SAVES };

const struct command move_commands[] = {
    {"replicaof", run_replicaof, 3, MOVES, .syntax = "(host port)|(NO ONE)",
     .summary = "Makes an empty server a read-only copy of a live Redis, or ends that."},
    {"slaveof", run_replicaof, 3, MOVES, .syntax = "(host port)|(NO ONE)",
     .summary = "The same as REPLICAOF."},
    {"txspace.dropcopy", run_dropcopy, 1, MOVES | COMMAND_NO_MULTI, .syntax = "",
     .summary = "Gives up a move by REPLICAOF, and deletes the copy.",
     .categories = CATEGORY_TXSPACE},
    {0},
};
