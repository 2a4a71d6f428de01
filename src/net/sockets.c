#include "net/sockets.h"

#include "base/logger.h"
#include "resp/words.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    struct sockaddr_un local;
};

static void set_option(int socket, int level, int name, int64_t value) {
    int narrow = (int)value;
    (void)setsockopt(socket, level, name, &narrow, sizeof narrow);
}

/* Returns -1 with errno set. */
static int listen_at(const struct sockaddr *address, socklen_t size, int64_t backlog) {
    int listener = socket(address->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener < 0)
        return -1;
    set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1);
    if (address->sa_family == AF_INET6)
        set_option(listener, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    if (bind(listener, address, size) == 0 && listen(listener, (int)backlog) == 0)
        return listener;
    int error = errno;
    (void)close(listener);
    errno = error;
    return -1;
}

static int listen_on_host(const struct tcp_endpoints *endpoints, const char *host) {
    if (strcmp(host, "*") == 0)
        host = "0.0.0.0";
    else if (strcmp(host, "::*") == 0)
        host = "::";
    char port[8];
    (void)snprintf(port, sizeof port, "%d", (int)endpoints->port);
    struct addrinfo wishes = {.ai_family = strchr(host, ':') ? AF_INET6 : AF_INET,
                              .ai_socktype = SOCK_STREAM};
    struct addrinfo *found = NULL;
    if (getaddrinfo(host, port, &wishes, &found) != 0) {
        errno = EADDRNOTAVAIL;
        return -1;
    }
    int listener = listen_at(found->ai_addr, found->ai_addrlen, endpoints->backlog);
    int error = errno;
    freeaddrinfo(found);
    errno = error;
    return listener;
}

static bool is_absent_address(int error) {
    return error == EADDRNOTAVAIL || error == EAFNOSUPPORT || error == EPROTONOSUPPORT;
}

static void report(const struct tcp_endpoints *endpoints, const char *host, int error) {
    int port = (int)endpoints->port;
    if (error == EADDRINUSE)
        logger_write(LOGGER_WARNING,
                     "Cannot start: port %d of %s is in use; stop the program that has it, or "
                     "choose another with --%s",
                     port, host, endpoints->port_directive);
    else if (is_absent_address(error))
        logger_write(LOGGER_WARNING,
                     "Cannot start: '%s' is not an address of this machine; correct --%s", host,
                     endpoints->address_directive);
    else
        logger_write(LOGGER_WARNING,
                     "Cannot start: port %d of %s cannot be used (%s); choose another with --%s",
                     port, host, strerror(error), endpoints->port_directive);
}

bool sockets_listen_tcp(const struct tcp_endpoints *endpoints,
                        void (*take)(void *context, int socket), void *context) {
    struct words hosts = {0};
    struct buffer storage = {0};
    bool is_well = true;
    size_t taken = 0;
    words_split(&hosts, bytes_of(endpoints->addresses), &storage);
    for (size_t i = 0; is_well && i < hosts.count; i++) {
        bool is_optional = hosts.items[i].data[0] == '-';
        const char *host = hosts.items[i].data + is_optional;
        int listener = listen_on_host(endpoints, host);
        if (listener >= 0) {
            take(context, listener);
            taken++;
        } else if (!is_optional || !is_absent_address(errno)) {
            report(endpoints, host, errno);
            is_well = false;
        }
    }
    words_free(&hosts);
    buffer_free(&storage);
    if (is_well && taken == 0 && *endpoints->addresses) {
        report(endpoints, endpoints->addresses, EADDRNOTAVAIL);
        return false;
    }
    return is_well;
}

static bool is_abandoned(const union address *address) {
    struct stat status;
    if (lstat(address->local.sun_path, &status) != 0 || !S_ISSOCK(status.st_mode))
        return false;
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return false;
    bool is_refused =
        connect(probe, &address->any, sizeof address->local) != 0 && errno == ECONNREFUSED;
    (void)close(probe);
    return is_refused;
}

int socket_listen_unix(const char *path, int64_t permissions, int64_t backlog) {
    union address address = {.local.sun_family = AF_UNIX};
    int listener = -1;
    errno = ENAMETOOLONG;
    if (strlen(path) < sizeof address.local.sun_path) {
        bytes_put(address.local.sun_path, bytes_of(path));
        if (is_abandoned(&address))
            (void)unlink(path);
        /* As in Redis, 0 leaves the permissions to the umask. */
        mode_t mask = umask(0);
        umask(permissions ? ~(mode_t)permissions & 0777 : mask);
        listener = listen_at(&address.any, sizeof address.local, backlog);
        umask(mask);
    }
    if (listener < 0)
        logger_write(LOGGER_WARNING,
                     "Cannot start: the socket %s cannot be made (%s); choose another path with "
                     "--unixsocket",
                     path, strerror(errno));
    return listener;
}

void socket_tune_tcp(int socket, int64_t keepalive) {
    enum { PROBES = 3 };
    set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
    if (keepalive == 0)
        return;
    set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, keepalive);
    set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, (keepalive + PROBES - 1) / PROBES);
    /* No probes are sent while a reply is unacknowledged; this covers that case as well. */
    set_option(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, 2 * keepalive * 1000);
}

static void format_address(const union address *address, char text[ADDRESS_TEXT_SIZE]) {
    char host[INET6_ADDRSTRLEN];
    if (address->any.sa_family == AF_INET)
        (void)snprintf(text, ADDRESS_TEXT_SIZE, "%s:%d",
                       inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host),
                       ntohs(address->v4.sin_port));
    else if (address->any.sa_family == AF_INET6)
        (void)snprintf(text, ADDRESS_TEXT_SIZE, "[%s]:%d",
                       inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host),
                       ntohs(address->v6.sin6_port));
    else
        (void)snprintf(text, ADDRESS_TEXT_SIZE, "%.108s:0", address->local.sun_path);
}

static union address peer_of(int socket) {
    union address address;
    memset(&address, 0, sizeof address);
    (void)getpeername(socket, &address.any, &(socklen_t){sizeof address});
    return address;
}

void socket_local_text(int socket, char text[ADDRESS_TEXT_SIZE]) {
    union address address;
    memset(&address, 0, sizeof address);
    (void)getsockname(socket, &address.any, &(socklen_t){sizeof address});
    format_address(&address, text);
}

void socket_peer_text(int socket, char text[ADDRESS_TEXT_SIZE]) {
    union address address = peer_of(socket);
    if (address.any.sa_family == AF_UNIX)
        socket_local_text(socket, text);
    else
        format_address(&address, text);
}

bool socket_peer_is_local(int socket) {
    union address address = peer_of(socket);
    if (address.any.sa_family == AF_INET)
        return ntohl(address.v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    if (address.any.sa_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&address.v6.sin6_addr);
    return address.any.sa_family == AF_UNIX;
}
