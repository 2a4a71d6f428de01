#include "server/web/visitor.h"

#include "net/sockets.h"
#include "server/web/response.h"
#include "service/acl_check.h"

#include <arpa/inet.h>
#include <event2/bufferevent.h>
#include <event2/http.h>
#include <openssl/evp.h>

static const char *header(const struct visitor *visitor, const char *name) {
    return evhttp_find_header(evhttp_request_get_input_headers(visitor->request), name);
}

static void log_denial(const struct visitor *visitor, struct acl_verdict verdict,
                       struct bytes user) {
    char address[ADDRESS_TEXT_SIZE];
    socket_peer_text(visitor->socket, address);
    struct buffer client = {0};
    buffer_printf(&client, "addr=%s", address);
    acl_log_add(
        visitor->server->service,
        (struct acl_denial){verdict.reason, "http", verdict.object, user, buffer_bytes(&client)});
    buffer_free(&client);
}

static void log_in(struct visitor *visitor, struct bytes name, struct bytes password) {
    const struct acl *acl = &visitor->server->service->acl;
    struct acl_user *user = acl_find(acl, name);
    if (!user)
        user = acl->default_user;
    visitor->has_credentials = true;
    visitor->user = acl_user_accepts(user, password) ? user : NULL;
    if (!visitor->user)
        log_denial(visitor, (struct acl_verdict){ACL_AUTH, BYTES("AUTH")}, user->name);
}

static void log_in_basic(struct visitor *visitor, const char *encoded) {
    size_t size = strlen(encoded);
    char *decoded = memory_zalloc(size + 1);
    int decoded_size =
        EVP_DecodeBlock((unsigned char *)decoded, (const unsigned char *)encoded, (int)size);
    const char *colon = decoded_size > 0 ? strchr(decoded, ':') : NULL;
    if (colon)
        log_in(visitor, (struct bytes){decoded, (size_t)(colon - decoded)}, bytes_of(colon + 1));
    memory_free(decoded);
}

struct visitor visitor_identify(struct server *server, struct evhttp_request *request) {
    const struct acl *acl = &server->service->acl;
    struct visitor visitor = {server, request,
                              bufferevent_getfd(evhttp_connection_get_bufferevent(
                                  evhttp_request_get_connection(request))),
                              .user = acl_is_open(acl) ? acl->default_user : NULL};
    const char *given = header(&visitor, "Authorization");
    if (given && strncasecmp(given, "Bearer ", strlen("Bearer ")) == 0)
        log_in(&visitor, ACL_DEFAULT_NAME, bytes_of(given + strlen("Bearer ")));
    else if (given && strncasecmp(given, "Basic ", strlen("Basic ")) == 0)
        log_in_basic(&visitor, given + strlen("Basic "));
    return visitor;
}

bool visitor_may_be_a_web_site(const struct visitor *visitor) {
    const char *host = evhttp_request_get_host(visitor->request);
    struct in_addr address;
    return visitor->user->rights.needs_no_password && host && strcasecmp(host, "localhost") != 0 &&
           *host != '[' && inet_pton(AF_INET, host, &address) != 1;
}

/* The scheme does not count, since a proxy may have added TLS. */
bool visitor_is_same_origin(const struct visitor *visitor) {
    const char *origin = header(visitor, "Origin");
    const char *host = header(visitor, "Host");
    const char *site = header(visitor, "Sec-Fetch-Site");
    const char *authority = origin ? strstr(origin, "://") : NULL;
    return authority && host && strcasecmp(authority + strlen("://"), host) == 0 &&
           (!site || strcmp(site, "same-origin") == 0);
}

void visitor_ask_to_log_in(const struct visitor *visitor) {
    evhttp_add_header(evhttp_request_get_output_headers(visitor->request), "WWW-Authenticate",
                      "Basic realm=\"txspace\", charset=\"UTF-8\"");
    response_refuse(
        visitor->request, HTTP_UNAUTHORIZED,
        "Give a user's name and password, or the server's password with any other name.\n");
}

bool visitor_require(const struct visitor *visitor, size_t argc, const struct bytes *argv) {
    struct acl_verdict verdict =
        acl_judge_whole(visitor->server->service->registry, visitor->user, argc, argv);
    if (verdict.reason == ACL_ALLOWED)
        return true;
    log_denial(visitor, verdict, visitor->user->name);
    if (!visitor->has_credentials) {
        visitor_ask_to_log_in(visitor);
        return false;
    }
    struct buffer refusal = {0};
    acl_explain(visitor->user, verdict, &refusal);
    buffer_printf(&refusal, ".\n");
    response_refuse(visitor->request, HTTP_FORBIDDEN, refusal.data);
    buffer_free(&refusal);
    return false;
}

bool visitor_require_method(const struct visitor *visitor, bool is_post) {
    if ((evhttp_request_get_command(visitor->request) == EVHTTP_REQ_POST) == is_post)
        return true;
    evhttp_add_header(evhttp_request_get_output_headers(visitor->request), "Allow",
                      is_post ? "POST" : "GET, HEAD");
    response_refuse(visitor->request, HTTP_BADMETHOD, is_post ? "Use POST.\n" : "Use GET.\n");
    return false;
}
