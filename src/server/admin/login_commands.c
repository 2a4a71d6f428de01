/* The commands that a connection may send before it is authenticated. */
#include "base/number.h"
#include "server/clients/client_label.h"
#include "server/clients/client_limits.h"
#include "server/group/group.h"
#include "service/acl_check.h"
#include "txn/state/txn_state.h"

static bool log_in(struct call *call, struct bytes name, struct bytes password) {
    struct session *session = call->session;
    struct client *client = client_of(session);
    struct acl_user *user = acl_find(&call->service->acl, name);
    if (!acl_user_accepts(user, password)) {
        acl_log_call(call, (struct acl_verdict){ACL_AUTH, call->argv[0]}, name);
        logger_write(LOGGER_VERBOSE, "A login from %s failed", client->address);
        reply_error(call->reply, "WRONGPASS invalid username-password pair or user is disabled.");
        return false;
    }
    bool is_in_txn =
        session->has_distant_txn || (session->attached && txn_is_working(session->attached));
    if (user != session->user && is_in_txn) {
        reply_error(
            call->reply,
            "ERR this connection is in a transaction; end it before logging in as another user");
        return false;
    }
    acl_log_in(session, user);
    client_set_reply_limit(client);
    return true;
}

static void run_auth(struct call *call) {
    if (call->argc > 3)
        call_syntax_error(call);
    else if (call->argc == 2 && call->service->acl.default_user->rights.needs_no_password)
        reply_error(call->reply, "ERR AUTH <password> called without any password configured for "
                                 "the default user. Are you sure your configuration is correct?");
    else if (log_in(call, call->argc == 3 ? call->argv[1] : ACL_DEFAULT_NAME,
                    call->argv[call->argc - 1]))
        reply_ok(call->reply);
}

struct hello {
    int64_t protocol;
    const struct bytes *login; /* user and password, or NULL */
    const struct bytes *name;
};

static bool parse_hello(struct call *call, struct hello *hello) {
    if (call->argc > 1 && !number_parse_int(call->argv[1], &hello->protocol)) {
        reply_error(call->reply, "ERR Protocol version is not an integer or out of range");
        return false;
    }
    if (hello->protocol != 2 && hello->protocol != 3) {
        reply_error(call->reply, "NOPROTO unsupported protocol version");
        return false;
    }
    for (size_t i = 2; i < call->argc; i += 2) {
        if (bytes_is(call->argv[i], "auth") && i + 2 < call->argc) {
            hello->login = &call->argv[++i];
        } else if (bytes_is(call->argv[i], "setname") && i + 1 < call->argc) {
            hello->name = &call->argv[i + 1];
        } else {
            reply_error(call->reply, "ERR Syntax error in HELLO option '%.*s'",
                        BYTES_SHOWN(call->argv[i]));
            return false;
        }
    }
    return !hello->name || client_label_is_valid(call, *hello->name, "Client names");
}

static void reply_greeting(struct call *call) {
    struct reply *reply = call->reply;
    reply_map(reply, 7);
    reply_text(reply, "server");
    reply_text(reply, "redis");
    reply_text(reply, "version");
    reply_text(reply, REDIS_VERSION);
    reply_text(reply, "proto");
    reply_integer(reply, reply->protocol);
    reply_text(reply, "id");
    reply_count(reply, call->session->id);
    reply_text(reply, "mode");
    reply_text(reply, "standalone");
    reply_text(reply, "role");
    reply_text(reply,
               group_is_follower(server_of(call)) || server_of(call)->move ? "replica" : "master");
    reply_text(reply, "modules");
    reply_array(reply, 0);
}

static void run_hello(struct call *call) {
    struct client *client = client_of(call->session);
    struct hello hello = {.protocol = call->reply->protocol};
    if (!parse_hello(call, &hello) ||
        (hello.login && !log_in(call, hello.login[0], hello.login[1])))
        return;
    if (client_must_log_in(client)) {
        reply_error(call->reply,
                    "NOAUTH HELLO must be called with the client already authenticated, otherwise "
                    "the HELLO <proto> AUTH <user> <pass> option can be used to authenticate the "
                    "client and select the RESP protocol version at the same time");
        return;
    }
    if (hello.name)
        client_label_set(&client->name, *hello.name);
    call->reply->protocol = (int)hello.protocol;
    reply_greeting(call);
}

static void run_reset(struct call *call) {
    struct client *client = client_of(call->session);
    session_reset(call->session);
    acl_log_in(call->session, NULL);
    membership_move(&client->monitor, NULL);
    client_label_set(&client->name, BYTES(""));
    client->reply_mode = REPLY_ON;
    client->is_never_evicted = false;
    client->takes_stale_reads = false;
    reply_status(call->reply, "RESET");
}

static void run_quit(struct call *call) {
    reply_ok(call->reply);
    client_finish(client_of(call->session));
}

enum {
    LOGS_IN = COMMAND_META | COMMAND_NO_AUTH | COMMAND_ALLOW_BUSY | COMMAND_FAST,
    LEAVES = LOGS_IN | COMMAND_UNQUEUED | COMMAND_SUBSCRIBED,
};

const struct command login_commands[] = {
    {"auth", run_auth, -2, LOGS_IN, .syntax = "[username] password",
     .summary = "Logs in as a user; without a name, as the default one."},
    {"hello", run_hello, -1, LOGS_IN,
     .syntax = "[protocol [AUTH username password] [SETNAME name]]",
     .summary = "Chooses RESP2 or RESP3, and describes the server."},
    {"reset", run_reset, 1, LEAVES, .syntax = "",
     .summary = "Makes the connection as new, rolling back its transaction."},
    {"quit", run_quit, -1, LEAVES, .syntax = "", .summary = "Closes the connection."},
    {0},
};
