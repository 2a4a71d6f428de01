#include "base/number.h"
#include "server/admin/client_selection.h"
#include "server/admin/tracking_commands.h"
#include "server/clients/client_label.h"

static void run_id(struct call *call) {
    reply_count(call->reply, call->session->id);
}

static void run_info(struct call *call) {
    struct buffer text = {0};
    client_describe(client_of(call->session), &text);
    reply_verbatim(call->reply, buffer_bytes(&text));
    buffer_free(&text);
}

static void set_label(struct call *call, struct bytes *label, const char *subject) {
    struct bytes text = call->argv[call->argc - 1];
    if (client_label_is_valid(call, text, subject)) {
        client_label_set(label, text);
        reply_ok(call->reply);
    }
}

static void run_setname(struct call *call) {
    set_label(call, &client_of(call->session)->name, "Client names");
}

static void run_getname(struct call *call) {
    struct bytes name = client_of(call->session)->name;
    if (name.size > 0)
        reply_bulk(call->reply, name);
    else
        reply_null(call->reply);
}

static void run_setinfo(struct call *call) {
    struct client *client = client_of(call->session);
    if (bytes_is(call->argv[2], "lib-name"))
        set_label(call, &client->library_name, "lib-name");
    else if (bytes_is(call->argv[2], "lib-ver"))
        set_label(call, &client->library_version, "lib-ver");
    else
        reply_error(call->reply, "ERR Unrecognized option '%.*s'", BYTES_SHOWN(call->argv[2]));
}

static void set_switch(struct call *call, bool *is_on) {
    if (!bytes_is(call->argv[2], "on") && !bytes_is(call->argv[2], "off")) {
        call_syntax_error(call);
        return;
    }
    *is_on = bytes_is(call->argv[2], "on");
    reply_ok(call->reply);
}

static void run_no_evict(struct call *call) {
    set_switch(call, &client_of(call->session)->is_never_evicted);
}

static void run_no_touch(struct call *call) {
    set_switch(call, &call->session->leaves_usage_alone);
}

static void run_reply(struct call *call) {
    struct client *client = client_of(call->session);
    if (bytes_is(call->argv[2], "on")) {
        client->reply_mode = REPLY_ON;
        call->session->is_muted = false;
        reply_ok(call->reply);
    } else if (bytes_is(call->argv[2], "off")) {
        client->reply_mode = REPLY_OFF;
    } else if (!bytes_is(call->argv[2], "skip")) {
        call_syntax_error(call);
    } else if (client->reply_mode == REPLY_ON) {
        client->reply_mode = REPLY_SKIP;
    }
}

static void pause_clients(struct server *server, enum pause_mode mode, int64_t ends_at) {
    if (server->pause == PAUSE_NONE || ends_at > server->pause_ends_at)
        server->pause_ends_at = ends_at;
    if (mode > server->pause)
        server->pause = mode;
    engine_set_paused(server->engine, true);
}

static void run_pause(struct call *call) {
    bool is_for_writes = call->argc == 4 && bytes_is(call->argv[3], "write");
    int64_t duration = 0;
    int64_t ends_at = 0;
    if (call->argc > 4) {
        call_arity_error(call);
    } else if (call->argc == 4 && !is_for_writes && !bytes_is(call->argv[3], "all")) {
        reply_error(call->reply, "ERR CLIENT PAUSE mode must be WRITE or ALL");
    } else if (!number_parse_int(call->argv[2], &duration) ||
               __builtin_add_overflow(call->service->engine->steady, duration, &ends_at)) {
        reply_error(call->reply, "ERR timeout is not an integer or out of range");
    } else if (duration < 0) {
        reply_error(call->reply, "ERR timeout is negative");
    } else {
        pause_clients(server_of(call), is_for_writes ? PAUSE_WRITES : PAUSE_ALL, ends_at);
        reply_ok(call->reply);
    }
}

static void run_unpause(struct call *call) {
    clients_unpause(server_of(call));
    reply_ok(call->reply);
}

static const struct command client_subcommands[] = {
    {"client|id", run_id, 2, COMMAND_META, .syntax = "", .summary = "Tells this connection's id."},
    {"client|info", run_info, 2, COMMAND_META, .syntax = "",
     .summary = "Describes this connection."},
    {"client|list", run_client_list, -2, COMMAND_MANAGES,
     .syntax = "[(TYPE NORMAL|PUBSUB)|(USER name)|(ID id [id ...])]",
     .summary = "Describes connections, one on a line."},
    {"client|kill", run_client_kill, -3, COMMAND_MANAGES,
     .syntax = "address|((ID id)|(ADDR address)|(LADDR address)|(TYPE NORMAL|PUBSUB)|(USER name)|"
               "(MAXAGE seconds)|(SKIPME YES|NO) ...)",
     .summary = "Closes connections, rolling back their transactions."},
    {"client|unblock", run_client_unblock, -3, COMMAND_MANAGES, .syntax = "id [TIMEOUT|ERROR]",
     .summary = "Ends a connection's wait for a lock or for data."},
    {"client|setname", run_setname, 3, COMMAND_META, .syntax = "name",
     .summary = "Names this connection."},
    {"client|getname", run_getname, 2, COMMAND_META, .syntax = "",
     .summary = "Tells this connection's name."},
    {"client|setinfo", run_setinfo, 4, COMMAND_META, .syntax = "LIB-NAME|LIB-VER value",
     .summary = "Notes which library this connection comes from."},
    {"client|no-evict", run_no_evict, 3, COMMAND_MANAGES, .syntax = "ON|OFF",
     .summary = "Spares this connection when maxmemory-clients is passed."},
    {"client|no-touch", run_no_touch, 3, COMMAND_META, .syntax = "ON|OFF",
     .summary = "Keeps this connection's reads from counting as uses of a key."},
    {"client|reply", run_reply, 3, COMMAND_NO_MULTI | COMMAND_META, .syntax = "ON|OFF|SKIP",
     .summary = "Turns replies on or off, or drops the next one."},
    {"client|pause", run_pause, -3, COMMAND_MANAGES, .syntax = "milliseconds [WRITE|ALL]",
     .summary = "Holds back new commands, or those that may write, for a while."},
    {"client|unpause", run_unpause, 2, COMMAND_MANAGES, .syntax = "", .summary = "Ends a pause."},
    {"client|tracking", run_client_tracking, -3, COMMAND_META,
     .syntax = "ON|OFF [REDIRECT id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] [OPTOUT] "
               "[NOLOOP]",
     .summary = "Has the server tell this connection when keys that it caches are stale."},
    {"client|caching", run_client_caching, 3, COMMAND_META, .syntax = "YES|NO",
     .summary = "Says whether the keys that the next command reads are cached."},
    {"client|getredir", run_client_getredir, 2, COMMAND_META, .syntax = "",
     .summary = "Tells which connection is told of this one's stale keys."},
    {"client|trackinginfo", run_client_trackinginfo, 2, COMMAND_META, .syntax = "",
     .summary = "Describes this connection's CLIENT TRACKING."},
    {0},
};

const struct command client_commands[] = {
    {"client", NULL, -2, .syntax = "", .summary = "Shows and steers connections.",
     .subcommands = client_subcommands, .categories = CATEGORY_CONNECTION},
    {0},
};
