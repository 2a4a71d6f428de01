#include "server/web/errand.h"

#include "session/dispatch.h"

#include <event2/event.h>

void errand_begin(struct errand *errand, struct inquiry *inquiry) {
    struct server *server = inquiry->server;
    /* A finishing client is never queued for input or output. */
    *errand = (struct errand){inquiry, {.server = server, .state = CLIENT_FINISHING}};
    struct client *client = &errand->client;
    client->transport.socket = inquiry->visitor->socket;
    client->name = BYTES("console");
    client->opened_at = client->active_at = server->engine->steady;
    socket_peer_text(client->transport.socket, client->address);
    event_assign(&client->readable, server->events, -1, 0, NULL, NULL);
    session_open(&client->session, server->service);
    acl_log_in(&client->session, inquiry->visitor->user);
    client->session.database = inquiry->database;
    client->session.defaults = (struct read_policy){.has_lock_timeout = true, .lock_timeout = 0};
}

void errand_end(struct errand *errand) {
    struct session *session = &errand->client.session;
    if (session->reveals > errand->inquiry->reveals)
        errand->inquiry->reveals = session->reveals;
    session_close(session);
    buffer_free(&errand->error);
}

bool errand_run(struct errand *errand, size_t argc, const struct bytes *argv) {
    struct session *session = &errand->client.session;
    reply_rewind(&session->reply, 0);
    session_run(session, argc, argv);
    session_interrupt(session, "LOCKED The command would have to wait. Try again");
    struct bytes reply = buffer_bytes(&session->reply.buffer);
    errand->is_nil = bytes_equal(reply, BYTES("$-1\r\n")) || bytes_equal(reply, BYTES("*-1\r\n"));
    struct bytes error = dispatch_error_at(&session->reply, 0);
    if (errand->error.size == 0)
        buffer_append(&errand->error, error);
    return error.size == 0;
}
