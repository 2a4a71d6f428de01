#include "server/web/http.h"

#include "net/sockets.h"
#include "server/clients/listeners.h"
#include "server/state/process.h"
#include "server/state/server_state.h"
#include "server/web/metrics.h"
#include "server/web/status_page.h"
#include "server/web/visitor.h"

#include <arpa/inet.h>
#include <event2/buffer.h>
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
    HTTP_UNAUTHORIZED = 401,
    HTTP_FORBIDDEN = 403,
};

struct http {
    struct evhttp *service;
    struct event *rested;
};

static void respond(struct evhttp_request *request, int status, const char *type,
                    struct bytes body) {
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Content-Type", type);
    evhttp_add_header(headers, "Content-Security-Policy",
                      "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "Cache-Control", "no-store");
    /* libevent would buffer any amount of requests behind one that is being answered. */
    evhttp_add_header(headers, "Connection", "close");
    if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
        evbuffer_add(evhttp_request_get_output_buffer(request), body.data, body.size);
    evhttp_send_reply(request, status, NULL, NULL);
}

static void refuse(struct evhttp_request *request, int status, const char *reason) {
    respond(request, status, "text/plain; charset=utf-8", bytes_of(reason));
}

/* Any other name may be a web site's, pointed at this machine to read the page from a browser. */
static bool names_this_machine(const char *host) {
    struct in_addr address;
    return !host || strcasecmp(host, "localhost") == 0 || *host == '[' ||
           inet_pton(AF_INET, host, &address) == 1;
}

static void ask_to_log_in(struct evhttp_request *request) {
    evhttp_add_header(evhttp_request_get_output_headers(request), "WWW-Authenticate",
                      "Basic realm=\"txspace\", charset=\"UTF-8\"");
    refuse(request, HTTP_UNAUTHORIZED,
           "Give a user's name and password, or the server's password with any other name.\n");
}

static bool admit(const struct visitor *visitor, struct evhttp_request *request) {
    if (!visitor->user) {
        ask_to_log_in(request);
        return false;
    }
    bool is_guarded =
        visitor->server->config.protected_mode && visitor->user->rights.needs_no_password;
    if (is_shut_out(visitor->server, visitor->socket) ||
        (is_guarded && !names_this_machine(evhttp_request_get_host(request)))) {
        refuse(request, HTTP_FORBIDDEN,
               "In protected mode, only localhost is served. Set requirepass to allow more.\n");
        return false;
    }
    return true;
}

/* A page takes the right to a command that shows as much. */
static bool require_command(const struct visitor *visitor, struct evhttp_request *request,
                            size_t argc, const struct bytes *argv) {
    struct buffer refusal = {0};
    bool may_run = visitor_may_run(visitor, argc, argv, &refusal);
    buffer_printf(&refusal, ".\n");
    if (!may_run && visitor->has_credentials)
        refuse(request, HTTP_FORBIDDEN, refusal.data);
    else if (!may_run)
        ask_to_log_in(request);
    buffer_free(&refusal);
    return may_run;
}

static void on_request(struct evhttp_request *request, void *context) {
    struct server *server = context;
    server_read_clocks(server);
    struct visitor visitor = visitor_identify(server, request);
    if (!admit(&visitor, request) || !require_command(&visitor, request, 1, &BYTES("info")))
        return;
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    struct buffer body = {0};
    if (path && strcmp(path, "/metrics") == 0) {
        metrics_write(server, visitor.user, &body);
        respond(request, HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", buffer_bytes(&body));
    } else if (path && strcmp(path, "/") == 0 && server->is_loading) {
        evhttp_add_header(evhttp_request_get_output_headers(request), "Refresh", "2");
        refuse(request, HTTP_SERVUNAVAIL, "The server is loading its data.\n");
    } else if (path && strcmp(path, "/") == 0) {
        status_page_write(server, visitor.user, &body);
        respond(request, HTTP_OK, "text/html; charset=utf-8", buffer_bytes(&body));
    } else {
        refuse(request, HTTP_NOTFOUND, "There are only / and /metrics.\n");
    }
    buffer_free(&body);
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
    http->service = evhttp_new(server->events);
    http->rested = evtimer_new(server->events, on_rested, http);
    if (!http->service || !http->rested) {
        logger_write(LOGGER_WARNING, "Cannot start: there is no memory for http-port");
        http_close(http);
        return NULL;
    }
    evhttp_set_allowed_methods(http->service, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_max_headers_size(http->service, LONGEST_HEADERS);
    evhttp_set_max_body_size(http->service, 0);
    evhttp_set_timeout(http->service, PATIENCE_SECONDS);
    evhttp_set_bevcb(http->service, on_connection, http);
    evhttp_set_gencb(http->service, on_request, server);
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
    if (http->service)
        evhttp_free(http->service);
    if (http->rested)
        event_free(http->rested);
    memory_free(http);
}
