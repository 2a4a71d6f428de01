/* Which user an HTTP request comes from, and what that user may do. */
#pragma once

#include "server/state/server_state.h"

struct evhttp_request;

/* It lasts until the next command runs. */
struct visitor {
    struct server *server;
    struct evhttp_request *request;
    int socket;
    bool has_credentials;
    struct acl_user *user; /* NULL if it has to log in */
};

/* Basic authentication names a user. A Bearer token, or a name that no user has, stands for the
 * default user. Wrong credentials go to the ACL log. */
struct visitor visitor_identify(struct server *server, struct evhttp_request *request);

/* Whether it needed no password, and came by a name other than localhost. Such a name may be a web
 * site's, pointed at this machine so that a browser lets that site in. */
bool visitor_may_be_a_web_site(const struct visitor *visitor);

/* Whether its Origin is the host that it asks. */
bool visitor_is_same_origin(const struct visitor *visitor);

void visitor_ask_to_log_in(const struct visitor *visitor);

/* Both answer the request if they return false. The first wants the right to a command, as ACL
 * DRYRUN would judge it, and notes a denial in the ACL log. */
bool visitor_require(const struct visitor *visitor, size_t argc, const struct bytes *argv);
bool visitor_require_method(const struct visitor *visitor, bool is_post);
