/* Which user an HTTP request comes from, and what that user may do. */
#pragma once

#include "server/state/server_state.h"

struct evhttp_request;

/* It lasts until the next command runs. */
struct visitor {
    struct server *server;
    int socket;
    bool has_credentials;
    struct acl_user *user; /* NULL if it has to log in */
};

/* Basic authentication names a user. A Bearer token, or a name that no user has, stands for the
 * default user. Wrong credentials go to the ACL log. */
struct visitor visitor_identify(struct server *server, struct evhttp_request *request);

/* Whether its user may run the command, as ACL DRYRUN would say. If not, that goes to the ACL log,
 * and a sentence is appended to `refusal`. Which transactions are its to see or end is another
 * question: ask txn_is_visible with `&user->viewer`. */
bool visitor_may_run(const struct visitor *visitor, size_t argc, const struct bytes *argv,
                     struct buffer *refusal);
