#include "base/clock.h"
#include "server/clients/client.h"
#include "server/group/group.h"

/* Every commit is in the log already, so the options about saving change nothing. */
static void run_shutdown(struct call *call) {
    for (size_t i = 1; i < call->argc; i++) {
        struct bytes option = call->argv[i];
        if (bytes_is(option, "abort") && call->argc == 2) {
            reply_error(call->reply, "ERR No shutdown in progress.");
            return;
        }
        if (!bytes_is(option, "nosave") && !bytes_is(option, "save") && !bytes_is(option, "now") &&
            !bytes_is(option, "force")) {
            call_syntax_error(call);
            return;
        }
    }
    logger_write(LOGGER_NOTICE, "Stopping on SHUTDOWN from %s", client_of(call->session)->address);
    server_of(call)->is_stopping = true;
}

static void run_time(struct call *call) {
    int64_t now = clock_unix_microseconds();
    reply_array(call->reply, 2);
    reply_bulk_integer(call->reply, now / 1000000);
    reply_bulk_integer(call->reply, now % 1000000);
}

static void run_role(struct call *call) {
    if (group_reply_role(call))
        return;
    reply_array(call->reply, 3);
    reply_text(call->reply, "master");
    reply_integer(call->reply, 0);
    reply_array(call->reply, 0);
}

static void run_no_latency_events(struct call *call) {
    reply_array(call->reply, 0);
}

static void run_latency_reset(struct call *call) {
    reply_integer(call->reply, 0);
}

/* Monitoring tools ask for these. They are answered as by a Redis whose latency monitor is off. */
static const struct command latency_subcommands[] = {
    {"latency|latest", run_no_latency_events, 2, COMMAND_MANAGES, .syntax = "",
     .summary = "Lists nothing, as there is no latency monitor."},
    {"latency|history", run_no_latency_events, 3, COMMAND_MANAGES, .syntax = "event",
     .summary = "Lists nothing, as there is no latency monitor."},
    {"latency|reset", run_latency_reset, -2, COMMAND_MANAGES, .syntax = "[event [event ...]]",
     .summary = "Replies 0, as there is no latency monitor."},
    {0},
};

const struct command admin_commands[] = {
    {"latency", NULL, -2, .syntax = "", .summary = "Has no events to show; see SLOWLOG.",
     .subcommands = latency_subcommands},
    {"shutdown", run_shutdown, -1, COMMAND_MANAGES | COMMAND_NO_MULTI | COMMAND_ALLOW_BUSY,
     .syntax = "[NOSAVE|SAVE] [NOW] [FORCE]",
     .summary = "Rolls back open transactions, makes all commits durable and stops."},
    {"time", run_time, 1, COMMAND_FAST | COMMAND_ANY_TIME, .syntax = "",
     .summary = "Tells the Unix time, in seconds and microseconds."},
    {"role", run_role, 1, COMMAND_FAST | COMMAND_META | COMMAND_DANGEROUS, .syntax = "",
     .summary = "Tells this server's part in replication.", .categories = CATEGORY_ADMIN},
    {0},
};
