#include "cluster/transport.h"

#include "cluster/meeting.h"

#include <stdio.h>

/* Callers that have not proved themselves can hold only so many descriptors, for only so long. */
enum { MAX_VISITORS = 16, BACKLOG = 128, SWEEP_MILLISECONDS = 200 };

static struct transport *transport_of(struct raft_uv_transport *base) {
    return CONTAINER_OF(base, struct transport, base);
}

int transport_resolve(struct transport *transport, const struct address *address,
                      uv_getaddrinfo_t *lookup, uv_getaddrinfo_cb on_resolved) {
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    return uv_getaddrinfo(transport->loop, lookup, on_resolved, address->host,
                          strrchr(address->text, ':') + 1, &hints);
}

void transport_note_finished(struct transport *transport) {
    if (--transport->unfinished == 0)
        transport->on_close(&transport->base);
}

static void on_sweep(uv_timer_t *sweeper) {
    struct transport *transport = sweeper->data;
    CHAIN_EACH (meeting, &transport->meetings, struct meeting, link)
        if (meeting->deadline <= uv_now(transport->loop))
            meeting_abandon(meeting);
}

static void on_visitor(uv_stream_t *listener, int status) {
    struct transport *transport = listener->data;
    if (status != 0)
        return;
    CHAIN_EACH (meeting, &transport->meetings, struct meeting, link)
        if (transport->visitors >= MAX_VISITORS && meeting->stage == MEETING_AWAITING_CALLER)
            meeting_abandon(meeting);
    meeting_accept(transport);
}

static int open_handles(struct raft_uv_transport *base, raft_id id, const char *address) {
    (void)id;
    (void)address;
    struct transport *transport = transport_of(base);
    (void)uv_tcp_init(transport->loop, &transport->listener);
    (void)uv_timer_init(transport->loop, &transport->sweeper);
    transport->listener.data = transport;
    transport->sweeper.data = transport;
    transport->unfinished = 2;
    return 0;
}

static int start_listening(struct raft_uv_transport *base, raft_uv_accept_cb on_accept) {
    struct transport *transport = transport_of(base);
    const struct address *address = &transport->peers->identity.address;
    transport->on_accept = on_accept;
    uv_getaddrinfo_t lookup;
    int error = transport_resolve(transport, address, &lookup, NULL);
    if (!error) {
        error = uv_tcp_bind(&transport->listener, lookup.addrinfo->ai_addr, 0);
        uv_freeaddrinfo(lookup.addrinfo);
    }
    if (!error)
        error = uv_listen((uv_stream_t *)&transport->listener, BACKLOG, on_visitor);
    if (!error)
        error = uv_timer_start(&transport->sweeper, on_sweep, 0, SWEEP_MILLISECONDS);
    if (error)
        (void)snprintf(base->errmsg, sizeof base->errmsg, "cannot listen on %.128s: %s",
                       address->text, uv_strerror(error));
    return error ? RAFT_IOERR : 0;
}

/* libraft goes on calling a removed member for ever. A node that is not known as a member yet, but
 * has a claim to an answer, is one that keeps greeting. */
static bool is_worth_calling(const struct transport *transport, raft_id id) {
    for (unsigned i = 0; i < transport->members->n; i++)
        if (transport->members->servers[i].id == id)
            return true;
    return peer_is_recent(peers_find(transport->peers, id), (int64_t)uv_now(transport->loop));
}

static int call(struct raft_uv_transport *base, struct raft_uv_connect *request, raft_id id,
                const char *text, raft_uv_connect_cb on_connect) {
    struct address address;
    request->cb = on_connect;
    bool has_begun = is_worth_calling(transport_of(base), id) &&
                     address_parse(&address, bytes_of(text)) &&
                     meeting_call(transport_of(base), &address, id, request);
    return has_begun ? 0 : RAFT_NOCONNECTION;
}

static void on_handle_closed(uv_handle_t *handle) {
    transport_note_finished(handle->data);
}

static void close_all(struct raft_uv_transport *base, raft_uv_transport_close_cb on_close) {
    struct transport *transport = transport_of(base);
    transport->on_close = on_close;
    CHAIN_EACH (meeting, &transport->meetings, struct meeting, link)
        meeting_abandon(meeting);
    uv_close((uv_handle_t *)&transport->listener, on_handle_closed);
    uv_close((uv_handle_t *)&transport->sweeper, on_handle_closed);
}

void transport_init(struct transport *transport, uv_loop_t *loop, struct peers *peers,
                    const struct raft_configuration *members, struct bytes secret,
                    unsigned patience) {
    *transport = (struct transport){
        .base = {.version = 1,
                 .init = open_handles,
                 .listen = start_listening,
                 .connect = call,
                 .close = close_all},
        .loop = loop,
        .peers = peers,
        .members = members,
        .secret = secret,
        .patience = patience,
    };
}

void transport_greet(struct transport *transport, const struct address *address) {
    CHAIN_EACH (meeting, &transport->meetings, struct meeting, link)
        if (!meeting->request && address_equal(&meeting->address, address))
            return;
    (void)meeting_call(transport, address, 0, NULL);
}
