#include "server/web/response.h"

#include "log/log.h"
#include "server/group/group.h"

#include <event2/buffer.h>
#include <event2/http.h>

enum { MOST_HELD = 64 };

/* Trusted Types make the browser refuse markup from a string, even if a script should offer it. */
static const char policy[] =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'";

struct held_response {
    struct link link;
    struct response response;
    uint64_t reveals;
    uint64_t round;
    uint64_t doubts; /* the server's, when it was made */
};

void response_send(struct response response) {
    struct evhttp_request *request = response.request;
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    evhttp_add_header(headers, "Content-Type", response.type);
    evhttp_add_header(headers, "Content-Security-Policy", policy);
    evhttp_add_header(headers, "Cross-Origin-Resource-Policy", "same-origin");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "Cache-Control", "no-store");
    /* libevent would buffer any amount of requests behind one that is being answered. */
    evhttp_add_header(headers, "Connection", "close");
    if (evhttp_request_get_command(request) != EVHTTP_REQ_HEAD)
        evbuffer_add(evhttp_request_get_output_buffer(request), response.body.data,
                     response.body.size);
    evhttp_send_reply(request, response.status, NULL, NULL);
}

void response_refuse(struct evhttp_request *request, int status, const char *reason) {
    response_send((struct response){request, status, PLAIN_TEXT, bytes_of(reason)});
}

bool responses_are_backed_up(const struct held_responses *held) {
    return held->count >= MOST_HELD;
}

void responses_hold(struct held_responses *held, struct server *server, struct response response,
                    uint64_t reveals) {
    struct held_response *item = memory_alloc(sizeof *item);
    *item = (struct held_response){.response = response,
                                   .reveals = reveals,
                                   .round = group_fence(server),
                                   .doubts = server->doubts};
    item->response.body = bytes_clone(response.body);
    chain_append(&held->all, &item->link);
    held->count++;
}

static void forget(struct held_responses *held, struct held_response *item) {
    chain_remove(&held->all, &item->link);
    held->count--;
    bytes_free(item->response.body);
    memory_free(item);
}

static void give_up(struct held_responses *held, struct held_response *item) {
    response_refuse(item->response.request, HTTP_SERVUNAVAIL,
                    "The server has stopped or ceased to lead, so the outcome is not known.\n");
    forget(held, item);
}

void responses_release(struct held_responses *held, const struct server *server) {
    CHAIN_EACH (item, &held->all, struct held_response, link) {
        if (item->doubts != server->doubts) {
            give_up(held, item);
        } else if (!server->log || (item->reveals <= server->log->durable &&
                                    item->round <= server->log->confirmed)) {
            response_send(item->response);
            forget(held, item);
        }
    }
}

void responses_drop(struct held_responses *held) {
    CHAIN_EACH (item, &held->all, struct held_response, link)
        give_up(held, item);
}
