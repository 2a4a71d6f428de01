#include "server/web/http.h"

#include "net/sockets.h"
#include "server/clients/listeners.h"
#include "server/state/process.h"
#include "server/state/server_state.h"
#include "server/web/console.h"
#include "server/web/metrics.h"

#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <fcntl.h>
#include <unistd.h>

enum {
    LONGEST_HEADERS = 16 * 1024,
    PATIENCE_SECONDS = 10,
    BACKLOG = 64,
};

struct http {
    struct server *server;
    struct console console;
    struct evhttp *service;
    struct event *rested;
};

static bool admit(const struct visitor *visitor) {
    if (!visitor->user) {
        visitor_ask_to_log_in(visitor);
        return false;
    }
    if (is_shut_out(visitor->server, visitor->socket) ||
        (visitor->server->config.protected_mode && visitor_may_be_a_web_site(visitor))) {
        response_refuse(
            visitor->request, HTTP_FORBIDDEN,
            "In protected mode, only localhost is served. Set requirepass to allow more.\n");
        return false;
    }
    return visitor_require(visitor, 1, &BYTES("info"));
}

static void serve_metrics(const struct visitor *visitor) {
    struct buffer text = {0};
    metrics_write(visitor->server, visitor->user, &text);
    response_send((struct response){visitor->request, HTTP_OK,
                                    "text/plain; version=0.0.4; charset=utf-8",
                                    buffer_bytes(&text)});
    buffer_free(&text);
}

static void on_request(struct evhttp_request *request, void *context) {
    struct http *http = context;
    server_read_clocks(http->server);
    struct visitor visitor = visitor_identify(http->server, request);
    if (!admit(&visitor))
        return;
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    if (!path || strcmp(path, "/metrics") != 0)
        console_serve(&http->console, &visitor, path ? path : "");
    else if (visitor_require_method(&visitor, false))
        serve_metrics(&visitor);
}

void http_flush(struct http *http) {
    responses_release(&http->console.held, http->server);
}

static void switch_listener(struct evhttp_bound_socket *bound, void *is_on) {
    struct evconnlistener *listener = evhttp_bound_socket_get_listener(bound);
    if (*(const bool *)is_on)
        evconnlistener_enable(listener);
    else
        evconnlistener_disable(listener);
}

static void on_rested(evutil_socket_t unused, short what, void *context) {
    (void)unused, (void)what;
    const struct http *http = context;
    evhttp_foreach_bound_socket(http->service, switch_listener, &(bool){true});
}

/* libevent has no limit on connections. So they are kept waiting once they reach into the
 * descriptors that the log needs. The lowest free one tells how many are in use. */
static struct bufferevent *on_connection(struct event_base *events, void *context) {
    const struct http *http = context;
    int lowest_free = open("/", O_PATH | O_CLOEXEC);
    if (lowest_free < 0 || lowest_free >= process_descriptor_limit() - RESERVED_DESCRIPTORS / 2) {
        evhttp_foreach_bound_socket(http->service, switch_listener, &(bool){false});
        event_add(http->rested, &(struct timeval){.tv_sec = 1});
    }
    if (lowest_free >= 0)
        (void)close(lowest_free);
    struct bufferevent *connection = bufferevent_socket_new(events, -1, 0);
    if (connection)
        bufferevent_setwatermark(connection, EV_READ, 0, 2 * LONGEST_HEADERS);
    return connection;
}

static void add_socket(void *context, int socket) {
    const struct http *http = context;
    if (evhttp_accept_socket(http->service, socket) != 0)
        logger_write(LOGGER_WARNING, "One address of http-port cannot be served");
}

struct http *http_open(struct server *server) {
    const struct config *config = &server->config;
    struct http *http = memory_zalloc(sizeof *http);
    http->server = server;
    http->service = evhttp_new(server->events);
    http->rested = evtimer_new(server->events, on_rested, http);
    if (!http->service || !http->rested) {
        logger_write(LOGGER_WARNING, "Cannot start: there is no memory for http-port");
        http_close(http);
        return NULL;
    }
    evhttp_set_allowed_methods(http->service, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD | EVHTTP_REQ_POST);
    evhttp_set_max_headers_size(http->service, LONGEST_HEADERS);
    evhttp_set_max_body_size(http->service, 0);
    evhttp_set_timeout(http->service, PATIENCE_SECONDS);
    evhttp_set_bevcb(http->service, on_connection, http);
    evhttp_set_gencb(http->service, on_request, http);
    struct tcp_endpoints endpoints = {config->http_bind, config->http_port, BACKLOG, "http-bind",
                                      "http-port"};
    if (!sockets_listen_tcp(&endpoints, add_socket, http)) {
        http_close(http);
        return NULL;
    }
    return http;
}

void http_close(struct http *http) {
    if (!http)
        return;
    console_close(&http->console);
    if (http->service)
        evhttp_free(http->service);
    if (http->rested)
        event_free(http->rested);
    memory_free(http);
}
