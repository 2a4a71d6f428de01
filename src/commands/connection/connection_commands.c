#include "service/call.h"
#include "service/service.h"
#include "session/session.h"

static void run_ping(struct call *call) {
    if (call->argc > 2) {
        call_arity_error(call);
    } else if (call->session->subscriber && call->reply->protocol == 2) {
        reply_array(call->reply, 2);
        reply_text(call->reply, "pong");
        reply_bulk(call->reply, call->argc == 2 ? call->argv[1] : BYTES(""));
    } else if (call->argc == 2) {
        reply_bulk(call->reply, call->argv[1]);
    } else {
        reply_status(call->reply, "PONG");
    }
}

static void run_echo(struct call *call) {
    reply_bulk(call->reply, call->argv[1]);
}

static void run_select(struct call *call) {
    int64_t index = 0;
    if (!call_int(call, 1, &index))
        return;
    if (index < INT32_MIN || index > INT32_MAX) {
        reply_error(call->reply, "ERR value is out of range, value must between -2147483648 and "
                                 "2147483647");
    } else if (index < 0 || index >= call->service->engine->database_count) {
        reply_error(call->reply, "ERR DB index is out of range");
    } else {
        call->session->database = (int)index;
        reply_ok(call->reply);
    }
}

const struct command connection_commands[] = {
    {"ping", run_ping, -1, COMMAND_FAST | COMMAND_SUBSCRIBED, .syntax = "[message]",
     .summary = "Replies PONG, or the message."},
    {"echo", run_echo, 2, COMMAND_FAST | COMMAND_ANY_TIME, .syntax = "message",
     .summary = "Replies the message."},
    {"select", run_select, 2, COMMAND_FAST | COMMAND_ANY_TIME, .syntax = "index",
     .summary = "Chooses the database for this connection's commands."},
    {0},
};
