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
    if (client->is_on_unix_socket)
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

void monitor_feed(struct server *server, const struct call *call) {
    if (call->command->flags & COMMAND_ADMIN)
        return;
    struct buffer line = {0};
    describe(call, &line);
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
