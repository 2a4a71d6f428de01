#include "server/clients/busy.h"

#include "server/clients/listeners.h"
#include "server/clients/tunnel.h"

/* A client takes the transaction for ended after any reply to these. */
bool busy_holds_back(struct bytes name) {
    return bytes_is(name, "txspace.commit") || bytes_is(name, "txspace.prepare") ||
           bytes_is(name, "txspace.rollback") || bytes_is(name, "reset");
}

/* A script that waited runs within the request of whoever woke it, and that is not over yet. */
static bool is_in_mid_request(const struct client *client) {
    return client == client->server->clients.current || session_is_suspended(&client->session);
}

bool busy_serve_clients(void *context) {
    struct server *server = context;
    struct request_parser outer_parser = server->parser;
    server->parser = (struct request_parser){0};
    listeners_accept(server->listeners);
    CHAIN_EACH (client, &server->clients.all, struct client, link) {
        if (client->state != CLIENT_OPEN || is_in_mid_request(client))
            continue;
        if (client->work.queue == &server->clients.runnable)
            client_run_turn(client);
        else if (!client->input.has_ended)
            client_read(client);
        client_flush(client);
    }
    tunnels_flush(server);
    request_parser_free(&server->parser);
    server->parser = outer_parser;
    server_heed_stop_signal(server);
    return !server->is_stopping;
}
