#include "server/web/console.h"

#include "net/sockets.h"
#include "server/web/actions.h"
#include "server/web/assets.h"
#include "server/web/job_report.h"
#include "server/web/server_report.h"

#include <event2/http.h>

enum {
    ROUTE_SHOWS_DATA = 1,
    ROUTE_SHOWS_JOBS = 2,
    ROUTE_ACTS = 4,
    ROUTE_DIAGNOSES = 8,
    MOST_RIGHTS = 3,
};

struct route {
    const char *path;
    void (*answer)(struct inquiry *inquiry);
    unsigned flags;
    /* Commands that the user must be allowed. The first is judged on the space that is named. An
     * action's own commands are judged as they run. */
    const char *rights[MOST_RIGHTS];
};

static const struct route routes[] = {
    {"/api/server", report_server, ROUTE_DIAGNOSES},
    {"/api/spaces", report_spaces, ROUTE_SHOWS_DATA},
    {"/api/space", report_space, ROUTE_SHOWS_DATA, {"txspace.info"}},
    {"/api/jobs", report_jobs, ROUTE_SHOWS_DATA | ROUTE_SHOWS_JOBS, {"txspace.browse"}},
    {"/api/retry",
     action_retry,
     ROUTE_SHOWS_DATA | ROUTE_ACTS,
     {"txspace.browse", "txspace.commit", "txspace.rollback"}},
    {"/api/run", action_run_now, ROUTE_SHOWS_DATA | ROUTE_ACTS, {"txspace.browse"}},
    {"/api/delete", action_delete, ROUTE_SHOWS_DATA | ROUTE_ACTS, {"txspace.browse"}},
    {"/api/pause", action_pause, ROUTE_ACTS, {"txspace.info"}},
    {"/api/resume", action_resume, ROUTE_ACTS, {"txspace.info"}},
    {"/api/rollback", action_roll_back, ROUTE_ACTS},
};

/* Why the request is not to be trusted, or NULL. */
static const char *suspicion(const struct visitor *visitor, unsigned flags) {
    bool has_actions = visitor->server->config.http_actions;
    if ((flags & ROUTE_ACTS) && !has_actions)
        return "Actions are off. Start the server with 'http-actions yes'.\n";
    if ((flags & ROUTE_ACTS) && !visitor_is_same_origin(visitor))
        return "An action must come from the console's own page: Origin and Host must agree.\n";
    if ((flags & (ROUTE_ACTS | ROUTE_SHOWS_JOBS)) && visitor_may_be_a_web_site(visitor))
        return "Without a password, open the console by its address or as localhost.\n";
    /* Whoever opened the port to Prometheus did not thereby publish the jobs. */
    if ((flags & ROUTE_SHOWS_JOBS) && !has_actions && visitor->user->rights.needs_no_password &&
        !socket_peer_is_local(visitor->socket))
        return "Other machines see jobs only with a password, or with 'http-actions yes'.\n";
    return NULL;
}

/* As with INFO, a node is most worth looking at when its group has no majority. */
static bool is_urgent(const struct inquiry *inquiry, unsigned flags) {
    return (flags & ROUTE_DIAGNOSES) && inquiry->server->cluster;
}

/* Why it cannot be answered now, or NULL. */
static const char *hindrance(const struct console *console, const struct inquiry *inquiry,
                             unsigned flags) {
    if (responses_are_backed_up(&console->held) && !is_urgent(inquiry, flags))
        return "Too many requests wait for the log.\n";
    if ((flags & ROUTE_SHOWS_DATA) && !inquiry_may_show_data(inquiry))
        return "This node has yet to catch up with its group.\n";
    if ((flags & ROUTE_ACTS) && inquiry->server->pause != PAUSE_NONE)
        return "CLIENT PAUSE is holding writes back.\n";
    return NULL;
}

static bool require_rights(const struct inquiry *inquiry, const struct route *route) {
    for (size_t i = 0; i < MOST_RIGHTS && route->rights[i]; i++) {
        struct bytes argv[] = {bytes_of(route->rights[i]), buffer_bytes(&inquiry->key), BYTES("0")};
        if (!visitor_require(inquiry->visitor, i == 0 ? COUNT_OF(argv) : 1, argv))
            return false;
    }
    return true;
}

static void answer(struct console *console, struct inquiry *inquiry, unsigned flags) {
    bool is_json = inquiry->status == HTTP_OK;
    if (is_json)
        document_end_object(&inquiry->answer);
    struct response response = {inquiry->visitor->request, inquiry->status,
                                is_json ? "application/json" : PLAIN_TEXT,
                                buffer_bytes(&inquiry->answer)};
    if (is_urgent(inquiry, flags))
        response_send(response);
    else
        responses_hold(&console->held, inquiry->server, response, inquiry->reveals);
}

static void serve_route(struct console *console, const struct visitor *visitor,
                        const struct route *route) {
    struct inquiry inquiry;
    bool is_understood =
        inquiry_open(&inquiry, visitor) && (!route->rights[0] || inquiry_name_space(&inquiry));
    inquiry.bookmarks = &console->bookmarks;
    const char *reason = NULL;
    if ((reason = suspicion(visitor, route->flags))) {
        response_refuse(visitor->request, HTTP_FORBIDDEN, reason);
    } else if ((reason = hindrance(console, &inquiry, route->flags))) {
        response_refuse(visitor->request, HTTP_SERVUNAVAIL, reason);
    } else if (!is_understood) {
        answer(console, &inquiry, route->flags);
    } else if (require_rights(&inquiry, route)) {
        route->answer(&inquiry);
        answer(console, &inquiry, route->flags);
    }
    inquiry_close(&inquiry);
}

static void serve_asset(const struct visitor *visitor, const char *path) {
    const char *name = strcmp(path, "/") == 0 ? "index.html" : path + (*path == '/');
    const struct asset *asset = assets;
    while (asset->name && strcmp(asset->name, name) != 0)
        asset++;
    if (!asset->name)
        response_refuse(visitor->request, HTTP_NOTFOUND, "Try / or /metrics.\n");
    else if (visitor_require_method(visitor, false))
        response_send((struct response){visitor->request, HTTP_OK, asset->type, asset->content});
}

void console_serve(struct console *console, const struct visitor *visitor, const char *path) {
    if (visitor->server->is_loading) {
        evhttp_add_header(evhttp_request_get_output_headers(visitor->request), "Refresh", "2");
        response_refuse(visitor->request, HTTP_SERVUNAVAIL, "The server is loading its data.\n");
        return;
    }
    const struct route *route = routes;
    while (route < routes + COUNT_OF(routes) && strcmp(route->path, path) != 0)
        route++;
    if (route == routes + COUNT_OF(routes))
        serve_asset(visitor, path);
    else if (visitor_require_method(visitor, route->flags & ROUTE_ACTS))
        serve_route(console, visitor, route);
}

void console_close(struct console *console) {
    responses_drop(&console->held);
    bookmarks_free(&console->bookmarks);
}
