#include "router/routes/parting.h"

#include "router/errands/settling.h"
#include "router/routes/notices.h"
#include "router/routes/relay.h"
#include "router/routes/volley.h"

/* The commit point has any router finish the branches. This only makes sure that it is done before
 * the client is seen to be gone. */
static void roll_back(struct errand *errand) {
    settling_abort(errand, errand->txn, ABORT_DISCONNECT, BYTES(""), BYTES(""));
}

bool parting_reset(struct route *route) {
    uint64_t txn = route->txn;
    bool has_branches = route->has_branches && !route_is_severed(route);
    route_unwatch(route);
    volley_end(route);
    notices_end(route);
    route_close_wires(route);
    route->relayed_count = route->relayed.size = route->answered = 0;
    route_set_waiting(route, false);
    route_detach(route);
    struct errand *errand = has_branches && !route->router->server->is_stopping
                                ? errand_start(route, roll_back, parting_after_errand)
                                : NULL;
    if (errand)
        errand->txn = txn;
    return !errand;
}

/* Whether nothing is left to do. */
static bool leave(struct route *route) {
    route->is_leaving = true;
    if (!route->errand)
        return parting_reset(route);
    route->errand->is_abandoned = true;
    errand_wake(route->errand);
    return false;
}

void parting_after_errand(struct route *route) {
    if (route->is_leaving && !leave(route))
        return;
    if (!route->client)
        route_free(route);
    else if (route->is_leaving)
        client_finish(route->client);
    else
        route_release_client(route);
}

/* As on a server, the requests of a client that has hung up still run, unless one has to wait. */
bool parting_lets_go(struct client *client) {
    struct route *route = client->route;
    if (!route)
        return true;
    bool is_busy = route->errand || !relay_is_idle(route) || client->is_held;
    if (is_busy && !client->waits_elsewhere)
        return false;
    client->is_held = true;
    return leave(route);
}

void parting_on_end(struct client *client) {
    struct route *route = client->route;
    if (!route)
        return;
    route_set_waiting(route, false);
    client->route = NULL;
    route->client = NULL;
    if (leave(route))
        route_free(route);
}

void parting_unblock(struct client *client, bool with_error) {
    struct route *route = client->route;
    struct errand *errand = route->errand;
    struct wire *wire = errand ? errand->waiting_wire : route->relay;
    if (wire)
        wire_unblock(wire, with_error);
    if (errand) {
        errand->unblocking = with_error ? UNBLOCKED_WITH_ERROR : UNBLOCKED;
        errand_wake(errand);
    }
}
