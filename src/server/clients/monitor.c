#include "server/clients/monitor.h"

#include "base/clock.h"
#include "server/clients/client_limits.h"
#include "server/state/redaction.h"

#include <inttypes.h>

static void describe(const struct call *call, struct buffer *line) {
    const struct client *client = client_of(call->session);
    int64_t now = clock_unix_microseconds();
    buffer_printf(line, "+%" PRId64 ".%06" PRId64 " [%d ", now / 1000000, now % 1000000,
                  call->database);
    if (call->caller)
        buffer_printf(line, "lua]");
    else if (client->is_on_unix_socket)
        buffer_printf(line, "unix:%s]", client->server->config.unixsocket);
    else
        buffer_printf(line, "%s]", client->address);
    /* A line past the limit closes every monitor, so the rest of it need not be made. */
    size_t limit = (size_t)client->server->config.output_limits[CLIENT_PUBSUB].hard;
    for (size_t i = 0; i < call->argc && (limit == 0 || line->size <= limit); i++) {
        struct bytes argument = shown_argument(call, i);
        if (limit > 0 && argument.size > limit)
            argument.size = limit;
        buffer_append_byte(line, ' ');
        words_quote(line, argument);
    }
    buffer_append(line, BYTES("\r\n"));
}

/* A script's calls are shown after it, and only those of its last run. Until then each line waits
 * behind the address of the script's arguments. */
static void put_off(struct server *server, const struct call *call) {
    struct buffer *trace = &call->session->script_trace;
    size_t limit = (size_t)server->config.output_limits[CLIENT_PUBSUB].hard;
    if (limit > 0 && trace->size > 2 * limit)
        return;
    struct buffer line = {0};
    describe(call, &line);
    encode_varint(trace, (uintptr_t)call->caller->argv);
    encode_string(trace, buffer_bytes(&line));
    buffer_free(&line);
}

static void add_calls_of(const struct call *call, struct buffer *lines) {
    struct buffer *trace = &call->session->script_trace;
    struct bytes rest = buffer_bytes(trace);
    for (struct decoder next = {rest}; rest.size > 0; rest = next.rest) {
        uint64_t script = decode_varint(&next);
        if (script < (uintptr_t)call->argv || script >= (uintptr_t)(call->argv + call->argc))
            break;
        buffer_append(lines, decode_string(&next));
    }
    if (rest.size == 0)
        buffer_reset(trace);
    else
        buffer_consume(trace, trace->size - rest.size);
}

void monitor_feed(struct server *server, const struct call *call) {
    if ((call->command->flags & COMMAND_ADMIN) || server->service->busy_error)
        return;
    if (call->caller) {
        put_off(server, call);
        return;
    }
    struct buffer line = {0};
    describe(call, &line);
    add_calls_of(call, &line);
    CHAIN_EACH (monitor, &server->clients.monitors, struct client, monitor.link) {
        /* Its own EXEC would get the line in the middle of its reply. */
        if (&monitor->session == call->session)
            continue;
        reply_raw(&monitor->session.reply, buffer_bytes(&line));
        client_take_output(monitor);
    }
    buffer_free(&line);
}

static void run_monitor(struct call *call) {
    struct client *client = client_of(call->session);
    membership_move(&client->monitor, &client->server->clients.monitors);
    reply_ok(call->reply);
    client_set_reply_limit(client);
}

const struct command monitor_commands[] = {
    {"monitor", run_monitor, 1, COMMAND_MANAGES | COMMAND_NO_MULTI, .syntax = "",
     .summary = "Starts to receive a line for each command of other clients."},
    {0},
};
