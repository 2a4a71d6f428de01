#include "server/web/visitor.h"

#include "net/sockets.h"
#include "service/acl_check.h"

#include <event2/bufferevent.h>
#include <event2/http.h>
#include <openssl/evp.h>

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
    struct visitor visitor = {server,
                              bufferevent_getfd(evhttp_connection_get_bufferevent(
                                  evhttp_request_get_connection(request))),
                              .user = acl_is_open(acl) ? acl->default_user : NULL};
    const char *given =
        evhttp_find_header(evhttp_request_get_input_headers(request), "Authorization");
    if (given && strncasecmp(given, "Bearer ", strlen("Bearer ")) == 0)
        log_in(&visitor, ACL_DEFAULT_NAME, bytes_of(given + strlen("Bearer ")));
    else if (given && strncasecmp(given, "Basic ", strlen("Basic ")) == 0)
        log_in_basic(&visitor, given + strlen("Basic "));
    return visitor;
}

bool visitor_may_run(const struct visitor *visitor, size_t argc, const struct bytes *argv,
                     struct buffer *refusal) {
    struct acl_verdict verdict =
        acl_judge_whole(visitor->server->service->registry, visitor->user, argc, argv);
    if (verdict.reason != ACL_ALLOWED) {
        log_denial(visitor, verdict, visitor->user->name);
        acl_explain(visitor->user, verdict, refusal);
    }
    return verdict.reason == ACL_ALLOWED;
}
