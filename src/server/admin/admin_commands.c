#include "base/clock.h"
#include "server/clients/client.h"
#include "server/group/group.h"
#include "server/move/move.h"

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
    if (group_reply_role(call) || move_reply_role(call))
        return;
    reply_array(call->reply, 3);
    reply_text(call->reply, "master");
    reply_integer(call->reply, 0);
    reply_array(call->reply, 0);
}

static void run_module_list(struct call *call) {
    reply_array(call->reply, 0);
}

static const struct command module_subcommands[] = {
    {"module|list", run_module_list, 2, COMMAND_ADMIN | COMMAND_NO_SCRIPT, .syntax = "",
     .summary = "Lists nothing, as modules cannot be loaded."},
    {0},
};

const struct command admin_commands[] = {
    {"module", NULL, -2, .syntax = "", .summary = "Answers tools that look for Redis's modules.",
     .subcommands = module_subcommands},
    {"shutdown", run_shutdown, -1, COMMAND_MANAGES | COMMAND_NO_MULTI | COMMAND_ALLOW_BUSY,
     .syntax = "[NOSAVE|SAVE] [NOW] [FORCE]",
     .summary = "Rolls back open transactions, makes all commits durable and stops."},
    {"time", run_time, 1, COMMAND_FAST | COMMAND_ANY_TIME, .syntax = "",
     .summary = "Tells the Unix time, in seconds and microseconds."},
    {"role", run_role, 1, COMMAND_FAST | COMMAND_META | COMMAND_DANGEROUS, .syntax = "",
     .summary = "Tells this server's part in replication.", .categories = CATEGORY_ADMIN},
    {0},
};
