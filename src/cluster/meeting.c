#include "cluster/meeting.h"

#include <netinet/tcp.h>
#include <stdlib.h>

enum { KEEPALIVE_SECONDS = 10 };

static int64_t now_of(const struct meeting *meeting) {
    return (int64_t)uv_now(meeting->transport->loop);
}

static struct meeting *begin(struct transport *transport, enum meeting_stage stage) {
    struct meeting *meeting = memory_zalloc(sizeof *meeting);
    meeting->transport = transport;
    meeting->stage = stage;
    meeting->deadline = uv_now(transport->loop) + transport->patience;
    chain_append(&transport->meetings, &meeting->link);
    transport->visitors += stage == MEETING_AWAITING_CALLER;
    transport->unfinished++;
    return meeting;
}

static void withdraw(struct meeting *meeting) {
    chain_remove(&meeting->transport->meetings, &meeting->link);
    meeting->transport->visitors -= meeting->stage == MEETING_AWAITING_CALLER;
    meeting->stage = MEETING_OVER;
}

static void release(struct meeting *meeting) {
    struct transport *transport = meeting->transport;
    if (meeting->request)
        meeting->request->cb(meeting->request, NULL,
                             transport->on_close ? RAFT_CANCELED : RAFT_NOCONNECTION);
    raft_free(meeting->socket);
    memory_free(meeting);
    transport_note_finished(transport);
}

static void on_closed(uv_handle_t *socket) {
    release(socket->data);
}

void meeting_abandon(struct meeting *meeting) {
    withdraw(meeting);
    if (meeting->socket)
        uv_close((uv_handle_t *)meeting->socket, on_closed);
    else
        (void)uv_cancel((uv_req_t *)&meeting->lookup);
}

/* Gives the connection to raft. Without the user timeout, one that was cut would come back only
 * when TCP's own retries do, which can be minutes after the network has. */
static void hand_over(struct meeting *meeting, const struct card *card) {
    struct transport *transport = meeting->transport;
    uv_stream_t *stream = (uv_stream_t *)meeting->socket;
    struct raft_uv_connect *request = meeting->request;
    uv_os_fd_t descriptor = -1;
    (void)uv_read_stop(stream);
    (void)uv_tcp_keepalive(meeting->socket, 1, KEEPALIVE_SECONDS);
    if (uv_fileno((uv_handle_t *)stream, &descriptor) == 0)
        (void)setsockopt(descriptor, IPPROTO_TCP, TCP_USER_TIMEOUT, &transport->patience,
                         sizeof transport->patience);
    meeting->socket = NULL;
    meeting->request = NULL;
    withdraw(meeting);
    release(meeting);
    if (request)
        request->cb(request, stream, 0);
    else
        transport->on_accept(&transport->base, card->id, card->address.text, stream);
}

/* A new connection has room for a whole frame. */
static bool say(struct meeting *meeting, size_t size) {
    uv_buf_t text = {.base = meeting->sent, .len = size};
    meeting->received_size = 0;
    return uv_try_write((uv_stream_t *)meeting->socket, &text, 1) == (int)size;
}

static bool answer_challenge(struct meeting *meeting) {
    struct transport *transport = meeting->transport;
    if (!handshake_is_challenge(meeting->received)) {
        peers_warn(transport->peers, now_of(meeting),
                   "%s is not the raft address of a txspace of this version",
                   meeting->address.text);
        return false;
    }
    struct card card = peers_own_card(transport->peers);
    card.callee = meeting->callee;
    handshake_sign(meeting->sent, &card, transport->secret, HANDSHAKE_CALLER,
                   (struct bytes){meeting->received, HANDSHAKE_CHALLENGE_SIZE});
    meeting->stage = MEETING_AWAITING_LISTENER;
    return say(meeting, HANDSHAKE_FRAME_SIZE);
}

/* These two return whether raft is to have the connection. */
static bool hear_caller(struct meeting *meeting, struct card *card) {
    struct transport *transport = meeting->transport;
    if (!handshake_verify(meeting->received, card, transport->secret, HANDSHAKE_CALLER,
                          (struct bytes){meeting->sent, HANDSHAKE_CHALLENGE_SIZE})) {
        struct sockaddr_storage origin = {0};
        int size = sizeof origin;
        char name[INET6_ADDRSTRLEN] = "?";
        if (uv_tcp_getpeername(meeting->socket, (struct sockaddr *)&origin, &size) == 0)
            (void)uv_ip_name((struct sockaddr *)&origin, name, sizeof name);
        peers_warn(transport->peers, now_of(meeting),
                   "Turned away a caller from %s, which did not prove raft-secret", name);
        return false;
    }
    enum verdict verdict = peers_meet(transport->peers, card, now_of(meeting));
    struct card own = peers_own_card(transport->peers);
    own.verdict = verdict;
    handshake_sign(meeting->sent, &own, transport->secret, HANDSHAKE_LISTENER,
                   (struct bytes){meeting->received, HANDSHAKE_FRAME_SIZE});
    return say(meeting, HANDSHAKE_FRAME_SIZE) && verdict == VERDICT_WELCOME && card->callee;
}

static bool hear_listener(struct meeting *meeting, struct card *card) {
    struct peers *peers = meeting->transport->peers;
    if (!handshake_verify(meeting->received, card, meeting->transport->secret, HANDSHAKE_LISTENER,
                          (struct bytes){meeting->sent, HANDSHAKE_FRAME_SIZE})) {
        peers_warn(peers, now_of(meeting), "The node at %s did not prove raft-secret",
                   meeting->address.text);
        return false;
    }
    if (card->verdict != VERDICT_WELCOME) {
        peers_take_refusal(peers, &meeting->address, card->verdict, now_of(meeting));
        return false;
    }
    return peers_meet(peers, card, now_of(meeting)) == VERDICT_WELCOME && meeting->request;
}

static size_t expected_size(const struct meeting *meeting) {
    return meeting->stage == MEETING_AWAITING_CHALLENGE ? HANDSHAKE_CHALLENGE_SIZE
                                                        : HANDSHAKE_FRAME_SIZE;
}

/* Never reads past the message that is due: what follows is raft's. */
static void on_allocate(uv_handle_t *socket, size_t suggested, uv_buf_t *room) {
    (void)suggested;
    struct meeting *meeting = socket->data;
    room->base = meeting->received + meeting->received_size;
    room->len = expected_size(meeting) - meeting->received_size;
}

static void on_read(uv_stream_t *socket, ssize_t size, const uv_buf_t *room) {
    (void)room;
    struct meeting *meeting = socket->data;
    if (size < 0) {
        if (size == UV_EOF && meeting->stage == MEETING_AWAITING_LISTENER)
            peers_warn(meeting->transport->peers, now_of(meeting),
                       "The node at %s hung up on this one's proof: is raft-secret the same?",
                       meeting->address.text);
        meeting_abandon(meeting);
        return;
    }
    meeting->received_size += (size_t)size;
    if (meeting->received_size < expected_size(meeting))
        return;
    struct card card;
    if (meeting->stage == MEETING_AWAITING_CHALLENGE) {
        if (!answer_challenge(meeting))
            meeting_abandon(meeting);
    } else if (meeting->stage == MEETING_AWAITING_CALLER ? hear_caller(meeting, &card)
                                                         : hear_listener(meeting, &card)) {
        hand_over(meeting, &card);
    } else {
        meeting_abandon(meeting);
    }
}

/* From raft's heap, since raft frees those that it is given. */
static void open_socket(struct meeting *meeting) {
    meeting->socket = raft_malloc(sizeof *meeting->socket);
    if (!meeting->socket || uv_tcp_init(meeting->transport->loop, meeting->socket) != 0)
        abort();
    meeting->socket->data = meeting;
    (void)uv_tcp_nodelay(meeting->socket, 1);
}

static bool start_reading(struct meeting *meeting) {
    return uv_read_start((uv_stream_t *)meeting->socket, on_allocate, on_read) == 0;
}

void meeting_accept(struct transport *transport) {
    struct meeting *meeting = begin(transport, MEETING_AWAITING_CALLER);
    open_socket(meeting);
    handshake_challenge(meeting->sent);
    if (uv_accept((uv_stream_t *)&transport->listener, (uv_stream_t *)meeting->socket) != 0 ||
        !say(meeting, HANDSHAKE_CHALLENGE_SIZE) || !start_reading(meeting))
        meeting_abandon(meeting);
}

static void on_connected(uv_connect_t *connecting, int status) {
    struct meeting *meeting = CONTAINER_OF(connecting, struct meeting, connecting);
    if (meeting->stage == MEETING_OVER)
        return;
    meeting->stage = MEETING_AWAITING_CHALLENGE;
    if (status != 0 || !start_reading(meeting))
        meeting_abandon(meeting);
}

/* A node listens on the first address of its name, so that is the one to call. */
static void on_resolved(uv_getaddrinfo_t *lookup, int status, struct addrinfo *found) {
    struct meeting *meeting = CONTAINER_OF(lookup, struct meeting, lookup);
    if (meeting->stage == MEETING_OVER) {
        release(meeting);
    } else if (status != 0) {
        peers_warn(meeting->transport->peers, now_of(meeting), "Cannot resolve %s: %s",
                   meeting->address.host, uv_strerror(status));
        withdraw(meeting);
        release(meeting);
    } else {
        meeting->stage = MEETING_CONNECTING;
        open_socket(meeting);
        if (uv_tcp_connect(&meeting->connecting, meeting->socket, found->ai_addr, on_connected))
            meeting_abandon(meeting);
    }
    uv_freeaddrinfo(found);
}

bool meeting_call(struct transport *transport, const struct address *address, raft_id callee,
                  struct raft_uv_connect *request) {
    struct meeting *meeting = begin(transport, MEETING_RESOLVING);
    meeting->address = *address;
    if (transport_resolve(transport, address, &meeting->lookup, on_resolved) != 0) {
        withdraw(meeting);
        release(meeting);
        return false;
    }
    meeting->callee = callee;
    meeting->request = request;
    return true;
}
