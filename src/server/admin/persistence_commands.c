/* Redis's ways to ask for a snapshot. Here each of them asks for a checkpoint. */
#include "server/clients/client.h"
#include "server/storage/persistence.h"

static struct log *log_or_refuse(struct call *call) {
    struct log *log = server_of(call)->log;
    if (!log)
        reply_error(call->reply, "ERR this server keeps its data in memory only; start it with "
                                 "'appendonly yes' to keep it on disk");
    return log;
}

/* Only this client waits, and persistence_answer_savers replies. */
static void run_save(struct call *call) {
    struct log *log = log_or_refuse(call);
    if (!log)
        return;
    struct client *client = client_of(call->session);
    client->awaited_checkpoint = log->checkpoint(log);
    membership_move(&client->work, &client->server->clients.saving);
}

void persistence_answer_savers(struct server *server) {
    struct log_stats stats;
    server->log->stats(server->log, &stats);
    const struct checkpoint_stats *checkpoints = &stats.checkpoints;
    CHAIN_EACH (client, &server->clients.saving, struct client, work.link) {
        if (checkpoints->ended < client->awaited_checkpoint)
            continue;
        size_t mark = reply_mark(&client->session.reply);
        if (checkpoints->succeeded >= client->awaited_checkpoint)
            reply_ok(&client->session.reply);
        else
            reply_error(&client->session.reply, "ERR the checkpoint failed: %s",
                        checkpoints->problem ? checkpoints->problem : "it was given up");
        session_end_reply(&client->session, mark);
        membership_move(&client->work, NULL);
        client_take_output(client);
    }
}

static void save_in_background(struct call *call, const char *status) {
    struct log *log = log_or_refuse(call);
    if (!log)
        return;
    log->checkpoint(log);
    reply_status(call->reply, status);
}

static void run_bgsave(struct call *call) {
    struct checkpoint_stats stats = persistence_stats(server_of(call)).checkpoints;
    bool is_running = stats.begun > stats.ended;
    if (call->argc > 2 || (call->argc == 2 && !bytes_is(call->argv[1], "schedule")))
        call_syntax_error(call);
    else if (!is_running)
        save_in_background(call, "Background saving started");
    else if (call->argc == 2)
        save_in_background(call, "Background saving scheduled");
    else
        reply_error(call->reply, "ERR Background save already in progress");
}

static void run_bgrewriteaof(struct call *call) {
    save_in_background(call, "Background append only file rewriting started");
}

static void run_lastsave(struct call *call) {
    reply_integer(call->reply, persistence_stats(server_of(call)).checkpoints.saved_at / 1000);
}

/* With `appendfsync always` the reply is held until the commits before it are synced. */
static void run_waitaof(struct call *call) {
    int64_t numbers[3] = {0};
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (!call_int(call, i + 1, &numbers[i]))
            return;
    const struct server *server = server_of(call);
    bool syncs = server->cluster || (server->log && server->config.appendfsync == SYNC_ALWAYS);
    if (numbers[0] < 0 || numbers[0] > 1) {
        reply_error(call->reply, "ERR value is out of range, value must between 0 and 1");
    } else if (numbers[1] < 0 || numbers[2] < 0) {
        reply_error(call->reply, "ERR %s",
                    numbers[1] < 0 ? "value is out of range, must be positive"
                                   : "timeout is negative");
    } else if (numbers[0] > 0 && !syncs) {
        reply_error(call->reply, "ERR WAITAOF cannot be used when numlocal is set but %s.",
                    server->log ? "appendfsync is not always" : "appendonly is disabled");
    } else {
        reply_array(call->reply, 2);
        reply_integer(call->reply, syncs);
        reply_integer(call->reply, 0);
    }
}

enum { SAVES = COMMAND_ADMIN | COMMAND_NO_SCRIPT | COMMAND_SAVES };

const struct command persistence_commands[] = {
    {"save", run_save, 1, SAVES | COMMAND_NO_MULTI, .syntax = "",
     .summary = "Writes a checkpoint and waits for it, while other clients go on."},
    {"bgsave", run_bgsave, -1, SAVES, .syntax = "[SCHEDULE]", .summary = "Asks for a checkpoint."},
    {"bgrewriteaof", run_bgrewriteaof, 1, SAVES, .syntax = "",
     .summary = "Asks for a checkpoint, which shortens the log."},
    {"waitaof", run_waitaof, 4, COMMAND_BLOCKS, .syntax = "numlocal numreplicas timeout",
     .summary =
         "Confirms that the writes so far are synced, which needs appendfsync always or a group.",
     .categories = CATEGORY_CONNECTION},
    {"lastsave", run_lastsave, 1, COMMAND_FAST | COMMAND_ANY_TIME | COMMAND_DANGEROUS, .syntax = "",
     .summary = "Tells the Unix time of the latest checkpoint, or of the start.",
     .categories = CATEGORY_ADMIN},
    {0},
};
