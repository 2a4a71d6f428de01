#include "cluster/links.h"

#include "base/chain.h"
#include "base/clock.h"
#include "base/logger.h"
#include "cluster/channel.h"
#include "cluster/hosts.h"
#include "net/dialer.h"
#include "net/sockets.h"

#include <errno.h>
#include <event2/event.h>
#include <event2/event_struct.h>
#include <poll.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/socket.h>

enum {
    MOST_LISTENERS = 16,
    MOST_STRANGERS = 32,   /* callers that have yet to prove the secret; the oldest makes way */
    FILE_DESCRIPTORS = 12, /* the last ones, which strangers leave to the node's files */
    MOST_POLLED = 128,
    LARGEST_BACKLOG = 2 * LARGEST_MESSAGE,
    TIMEOUTS_PER_PATIENCE = 8,
    LEAST_PATIENCE = 2000,
    DIAL_MILLISECONDS = 2,   /* between looks at a call that has just begun */
    RETRY_MILLISECONDS = 80, /* between calls, and between looks otherwise */
    REFUSAL_MILLISECONDS = 1000,
    IDLE_MILLISECONDS = 5000,
};

/* A connection that was accepted, or one that this node makes and makes again. */
struct connection {
    struct links *links;
    struct link link;
    bool is_outgoing;
    struct channel channel;
    struct event readable;
    struct event writable;
    int64_t began_at;

    struct address address; /* of an incoming one, the host alone */
    struct dialer *dialer;
    int64_t retry_at;
    int64_t used_at;
};

struct links {
    struct links_options options; /* without its texts */
    struct cluster *cluster;
    struct channel_keys *keys;
    struct event listeners[MOST_LISTENERS];
    size_t listener_count;
    struct chain outgoing;
    struct chain incoming;
    struct event timer;
};

static int64_t now(void) {
    return clock_steady_nanoseconds() / 1000000;
}

static int64_t patience(const struct links *links) {
    int64_t patience = (int64_t)TIMEOUTS_PER_PATIENCE * links->options.election_timeout;
    return patience > LEAST_PATIENCE ? patience : LEAST_PATIENCE;
}

static void look_again_in(struct links *links, int64_t milliseconds) {
    event_add(&links->timer, &(struct timeval){.tv_usec = milliseconds * 1000});
}

static void hang_up(struct connection *connection) {
    if (connection->channel.stage != CHANNEL_CLOSED) {
        event_del(&connection->readable);
        event_del(&connection->writable);
    }
    channel_close(&connection->channel);
    dialer_close(connection->dialer);
    connection->dialer = NULL;
}

static void forget(struct connection *connection) {
    struct links *links = connection->links;
    hang_up(connection);
    chain_remove(connection->is_outgoing ? &links->outgoing : &links->incoming, &connection->link);
    memory_free(connection);
}

static void fail_call(struct connection *connection, const char *problem, int64_t delay) {
    hang_up(connection);
    connection->retry_at = now() + delay;
    cluster_note_link(connection->links->cluster, &connection->address, problem);
}

static void fail_handshake(struct connection *connection, enum channel_problem problem) {
    static const char *const texts[] = {
        [CHANNEL_ENDED] = "it hung up",
        [CHANNEL_EARLIER_VERSION] = "it runs an earlier release, which has to be upgraded",
        [CHANNEL_LATER_VERSION] = "it runs a later release, which this one cannot talk to",
        [CHANNEL_NO_NODE] = "that is not the raft address of a txspace",
        [CHANNEL_NO_PROOF] = "the TLS handshake failed; is raft-secret the same?",
    };
    if (connection->is_outgoing) {
        fail_call(connection, texts[problem],
                  problem == CHANNEL_ENDED ? RETRY_MILLISECONDS : REFUSAL_MILLISECONDS);
        return;
    }
    char text[HOST_SIZE + 80];
    (void)snprintf(text, sizeof text,
                   "Turned away a caller from %s, which did not prove raft-secret",
                   connection->address.host);
    if (problem == CHANNEL_NO_PROOF)
        cluster_note_stranger(connection->links->cluster, text);
    forget(connection);
}

static void deliver(void *cluster, struct bytes message) {
    cluster_receive(cluster, message);
}

/* A connection that ends is no failure yet: the next call tells. */
static void read_from(struct connection *connection) {
    struct cluster *cluster = connection->links->cluster;
    struct channel *channel = &connection->channel;
    if (channel->stage != CHANNEL_OPEN) {
        enum channel_problem problem = channel_shake_hands(channel);
        if (problem != CHANNEL_WELL) {
            fail_handshake(connection, problem);
            return;
        }
        if (channel->stage != CHANNEL_OPEN)
            return;
        if (connection->is_outgoing)
            cluster_note_link(cluster, &connection->address, NULL);
    }
    if (!channel_receive(channel, connection->is_outgoing ? NULL : deliver, cluster))
        (connection->is_outgoing ? hang_up : forget)(connection);
}

static void write_to(struct connection *connection) {
    if (!channel_flush(&connection->channel))
        hang_up(connection);
    else if (channel_backlog(&connection->channel) > 0)
        event_add(&connection->writable, NULL);
}

static void on_readable(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    struct connection *connection = context;
    connection->links->options.on_wake(connection->links->options.context);
    read_from(connection);
}

static void on_writable(evutil_socket_t unused, short what, void *connection) {
    (void)unused, (void)what;
    write_to(connection);
}

static void watch(struct connection *connection, int socket) {
    struct event_base *events = connection->links->options.events;
    socket_tune_tcp(socket, patience(connection->links) / LEAST_PATIENCE);
    event_assign(&connection->readable, events, socket, EV_READ | EV_PERSIST, on_readable,
                 connection);
    event_assign(&connection->writable, events, socket, EV_WRITE, on_writable, connection);
    event_add(&connection->readable, NULL);
}

/* A new socket gets the least free number. */
static bool is_among_last_descriptors(int socket) {
    struct rlimit limit;
    return getrlimit(RLIMIT_NOFILE, &limit) == 0 &&
           (rlim_t)socket + FILE_DESCRIPTORS >= limit.rlim_cur;
}

static void make_way_for_stranger(struct links *links, int socket) {
    size_t strangers = 0;
    struct connection *oldest = NULL;
    CHAIN_EACH (connection, &links->incoming, struct connection, link)
        if (connection->channel.stage != CHANNEL_OPEN && strangers++ == 0)
            oldest = connection;
    if (strangers >= MOST_STRANGERS || (oldest && is_among_last_descriptors(socket)))
        forget(oldest);
}

static void on_caller(evutil_socket_t listener, short what, void *context) {
    (void)what;
    struct links *links = context;
    int socket = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (socket < 0 && (errno == EMFILE || errno == ENFILE)) {
        cluster_note_stranger(links->cluster, "Cannot accept a node's call: too many open files");
        for (size_t i = 0; i < links->listener_count; i++)
            event_del(&links->listeners[i]);
    }
    if (socket < 0)
        return;
    make_way_for_stranger(links, socket);
    struct connection *connection = memory_alloc(sizeof *connection);
    *connection = (struct connection){.links = links, .began_at = now()};
    char origin[ADDRESS_TEXT_SIZE];
    socket_peer_text(socket, origin);
    (void)address_parse(&connection->address, bytes_of(origin));
    chain_append(&links->incoming, &connection->link);
    watch(connection, socket);
    channel_answer(&connection->channel, links->keys, socket);
}

static void dial(struct connection *connection) {
    connection->dialer = dialer_open(connection->address.host, connection->address.port);
    connection->began_at = now();
}

static void take_dialed(struct connection *connection) {
    struct buffer problem = {0};
    int socket = dialer_take(connection->dialer, &problem);
    if (socket == TRANSPORT_BROKEN) {
        fail_call(connection, problem.data, RETRY_MILLISECONDS);
    } else if (socket >= 0) {
        hang_up(connection);
        connection->began_at = now();
        watch(connection, socket);
        channel_call(&connection->channel, connection->links->keys, socket);
    }
    buffer_free(&problem);
}

/* A dialer has limits of its own. Cutting it short would never let it get past a name server that
 * is down, or the first of a host's addresses. */
static void note_silence(struct connection *connection) {
    static const char problem[] = "it does not answer";
    if (connection->dialer)
        cluster_note_link(connection->links->cluster, &connection->address, problem);
    else
        fail_call(connection, problem, 0);
}

/* Returns whether a call has just begun. */
static bool tend_call(struct connection *connection, int64_t time) {
    if (connection->dialer)
        take_dialed(connection);
    bool is_idle = !connection->dialer && connection->channel.stage == CHANNEL_CLOSED;
    if (is_idle && time >= connection->retry_at)
        dial(connection);
    else if (!is_idle && connection->channel.stage != CHANNEL_OPEN &&
             time - connection->began_at > patience(connection->links))
        note_silence(connection);
    return connection->dialer && time - connection->began_at < RETRY_MILLISECONDS;
}

static void on_timer(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    struct links *links = context;
    int64_t time = now();
    bool is_dialing = false;
    links->options.on_wake(links->options.context);
    CHAIN_EACH (connection, &links->outgoing, struct connection, link) {
        if (time - connection->used_at > IDLE_MILLISECONDS + patience(links))
            forget(connection);
        else
            is_dialing |= tend_call(connection, time);
    }
    CHAIN_EACH (connection, &links->incoming, struct connection, link)
        if (connection->channel.stage != CHANNEL_OPEN &&
            time - connection->began_at > patience(links))
            forget(connection);
    for (size_t i = 0; i < links->listener_count; i++)
        event_add(&links->listeners[i], NULL);
    look_again_in(links, is_dialing ? DIAL_MILLISECONDS : RETRY_MILLISECONDS);
}

static struct connection *find_call(const struct links *links, const char *address) {
    CHAIN_EACH (connection, &links->outgoing, struct connection, link)
        if (strcmp(connection->address.text, address) == 0)
            return connection;
    return NULL;
}

static void begin_call(struct links *links, const char *text) {
    struct address address;
    if (!address_parse(&address, bytes_of(text)))
        return;
    struct connection *connection = memory_alloc(sizeof *connection);
    *connection = (struct connection){
        .links = links, .is_outgoing = true, .address = address, .used_at = now()};
    chain_append(&links->outgoing, &connection->link);
    dial(connection);
    look_again_in(links, DIAL_MILLISECONDS);
}

void links_send(struct links *links, const char *address, struct bytes head, struct bytes body) {
    struct connection *connection = find_call(links, address);
    if (!connection) {
        begin_call(links, address);
        return;
    }
    connection->used_at = now();
    if (connection->channel.stage == CHANNEL_OPEN &&
        channel_backlog(&connection->channel) < LARGEST_BACKLOG)
        channel_queue(&connection->channel, head, body);
}

size_t links_backlog(struct links *links, const char *address) {
    const struct connection *connection = find_call(links, address);
    return connection && connection->channel.stage == CHANNEL_OPEN
               ? channel_backlog(&connection->channel)
               : SIZE_MAX;
}

static bool has_output(const struct connection *connection) {
    return connection->is_outgoing && connection->channel.stage == CHANNEL_OPEN &&
           channel_backlog(&connection->channel) > 0;
}

void links_flush(struct links *links) {
    CHAIN_EACH (connection, &links->outgoing, struct connection, link)
        if (has_output(connection))
            write_to(connection);
}

/* Only the connections that there are: no call is made or taken meanwhile. */
void links_wait(struct links *links, int milliseconds) {
    struct pollfd polled[MOST_POLLED];
    struct connection *connections[MOST_POLLED];
    size_t count = 0;
    CHAIN_EACH (connection, &links->incoming, struct connection, link) {
        if (count < MOST_POLLED && connection->channel.stage == CHANNEL_OPEN) {
            polled[count] = (struct pollfd){connection->channel.transport.socket, POLLIN};
            connections[count++] = connection;
        }
    }
    if (poll(polled, count, milliseconds) <= 0)
        return;
    for (size_t i = 0; i < count; i++)
        if (polled[i].revents)
            read_from(connections[i]);
}

static void take_listener(void *context, int socket) {
    struct links *links = context;
    if (links->listener_count == MOST_LISTENERS) {
        (void)evutil_closesocket(socket);
        return;
    }
    struct event *listener = &links->listeners[links->listener_count++];
    event_assign(listener, links->options.events, socket, EV_READ | EV_PERSIST, on_caller, links);
    event_add(listener, NULL);
}

static bool listen_for_callers(struct links *links, const struct links_options *options) {
    struct buffer hosts = {0};
    if (!*options->bind)
        hosts_to_listen_on(&options->address, options->client_bind, &hosts);
    struct tcp_endpoints endpoints = {
        .addresses = *options->bind ? options->bind : hosts.data,
        .port = options->address.port,
        .backlog = MOST_POLLED,
        .address_directive = *options->bind ? "raft-bind" : "raft-address, or set --raft-bind",
        .port_directive = "raft-address",
    };
    bool is_listening = sockets_listen_tcp(&endpoints, take_listener, links);
    if (!is_listening)
        logger_write(LOGGER_WARNING, "This node cannot listen on %s", options->address.text);
    buffer_free(&hosts);
    return is_listening;
}

struct links *links_open(const struct links_options *options, struct cluster *cluster) {
    struct links *links = memory_zalloc(sizeof *links);
    links->options = *options;
    links->cluster = cluster;
    evtimer_assign(&links->timer, options->events, on_timer, links);
    links->keys = channel_keys_new(options->secret);
    links->options.secret = (struct bytes){0};
    links->options.bind = links->options.client_bind = NULL;
    if (links->keys && listen_for_callers(links, options)) {
        look_again_in(links, RETRY_MILLISECONDS);
        return links;
    }
    links_close(links);
    return NULL;
}

void links_close(struct links *links) {
    CHAIN_EACH (connection, &links->outgoing, struct connection, link)
        forget(connection);
    CHAIN_EACH (connection, &links->incoming, struct connection, link)
        forget(connection);
    for (size_t i = 0; i < links->listener_count; i++) {
        event_del(&links->listeners[i]);
        (void)evutil_closesocket(event_get_fd(&links->listeners[i]));
    }
    event_del(&links->timer);
    channel_keys_free(links->keys);
    memory_free(links);
}
