#include "cluster/hosts.h"

#include "base/logger.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdio.h>

struct numeric_host {
    char text[INET6_ADDRSTRLEN]; /* "" if the name is unknown */
};

/* The one that net/sockets.c would listen on. */
static struct numeric_host resolve(const char *host) {
    struct numeric_host numeric = {""};
    struct addrinfo wishes = {.ai_family = strchr(host, ':') ? AF_INET6 : AF_INET,
                              .ai_socktype = SOCK_STREAM};
    struct addrinfo *found = NULL;
    if (getaddrinfo(host, NULL, &wishes, &found) != 0) {
        wishes.ai_family = AF_INET6;
        if (getaddrinfo(host, NULL, &wishes, &found) != 0)
            return numeric;
    }
    (void)getnameinfo(found->ai_addr, found->ai_addrlen, numeric.text, sizeof numeric.text, NULL, 0,
                      NI_NUMERICHOST);
    freeaddrinfo(found);
    return numeric;
}

static bool is_loopback(const struct numeric_host *host) {
    return strncmp(host->text, "127.", 4) == 0 || strcmp(host->text, "::1") == 0;
}

/* Debian's /etc/hosts gives a machine's own name the address 127.0.1.1, which is not what the name
 * means to other machines. */
static bool is_local_alias(const char *host, const struct numeric_host *numeric) {
    return is_loopback(numeric) && strcmp(host, numeric->text) != 0 && !strchr(host, ':') &&
           !strstr(host, "localhost");
}

static bool is_wildcard(const char *host, const struct numeric_host *wanted) {
    if (strcmp(host, "*") == 0 || strcmp(host, "0.0.0.0") == 0)
        return !strchr(wanted->text, ':');
    return (strcmp(host, "::*") == 0 || strcmp(host, "::") == 0) && strchr(wanted->text, ':');
}

/* Takes the next host from a list as `bind` has it. */
static bool take_host(const char **list, char host[HOST_SIZE]) {
    *list += strspn(*list, " -");
    size_t size = strcspn(*list, " ");
    (void)snprintf(host, HOST_SIZE, "%.*s", (int)size, *list);
    *list += size;
    return size > 0;
}

static bool is_bound(const char *bind, const struct numeric_host *wanted) {
    for (char host[HOST_SIZE]; take_host(&bind, host);)
        if (is_wildcard(host, wanted) || strcmp(resolve(host).text, wanted->text) == 0)
            return true;
    return false;
}

void hosts_to_listen_on(const struct address *address, const char *bind, struct buffer *hosts) {
    struct numeric_host numeric = resolve(address->host);
    if (!is_local_alias(address->host, &numeric)) {
        buffer_printf(hosts, "%s", *numeric.text ? numeric.text : address->host);
        return;
    }
    buffer_printf(hosts, "%s", bind);
    if (!is_bound(bind, &numeric))
        buffer_printf(hosts, " %s", numeric.text);
    logger_write(LOGGER_WARNING,
                 "On this machine %s means %s, which no other can reach. So this node also listens "
                 "for the others on the addresses in 'bind' (%s). If they cannot reach it there, "
                 "set raft-bind",
                 address->host, numeric.text, bind);
}

static void set_host(struct address *address, const char *host) {
    struct buffer text = {0};
    buffer_printf(&text, strchr(host, ':') ? "[%s]:%d" : "%s:%d", host, address->port);
    (void)address_parse(address, buffer_bytes(&text));
    buffer_free(&text);
}

struct address hosts_client_address(const struct address *raft_address, const char *bind,
                                    int port) {
    struct address usual = address_at_port(raft_address, port);
    struct address chosen = usual;
    struct numeric_host wanted = resolve(usual.host);
    if (!*wanted.text || is_bound(bind, &wanted))
        return usual;
    bool has_public_host = false;
    bool has_host = false;
    for (char host[HOST_SIZE]; take_host(&bind, host);) {
        struct numeric_host bound = resolve(host);
        bool is_specific = *bound.text && !strchr(host, '*') && strcmp(bound.text, "::") != 0 &&
                           strcmp(bound.text, "0.0.0.0") != 0;
        if (is_specific && !has_public_host && (!has_host || !is_loopback(&bound))) {
            set_host(&chosen, host);
            has_host = true;
            has_public_host = !is_loopback(&bound);
        }
    }
    logger_write(LOGGER_WARNING,
                 "'bind' leaves out %s, the host of raft-address. Clients are sent to %s; "
                 "raft-client-address chooses otherwise",
                 usual.host, chosen.text);
    return chosen;
}
