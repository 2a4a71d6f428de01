/* Answering an HTTP request, at once or when what the answer reveals is durable. */
#pragma once

#include "server/state/server_state.h"

struct evhttp_request;

enum { HTTP_UNAUTHORIZED = 401, HTTP_FORBIDDEN = 403, HTTP_CONFLICT = 409 };

#define PLAIN_TEXT "text/plain; charset=utf-8"

struct response {
    struct evhttp_request *request;
    int status;
    const char *type;
    struct bytes body;
};

void response_send(struct response response);
void response_refuse(struct evhttp_request *request, int status, const char *reason);

/* A zeroed queue is empty. */
struct held_responses {
    struct chain all;
    size_t count;
};

/* Whether the log is so far behind that no more requests should be taken. */
bool responses_are_backed_up(const struct held_responses *held);

/* Copies the response, to be sent once `reveals` records are durable, and the leader of a group has
 * confirmed that it still leads. */
void responses_hold(struct held_responses *held, struct server *server, struct response response,
                    uint64_t reveals);

/* Sends those that may leave. One whose records may be lost becomes a 503. */
void responses_release(struct held_responses *held, const struct server *server);

void responses_drop(struct held_responses *held);
