#include "net/dialer.h"

#include "net/transport.h"

#include <errno.h>
#include <netdb.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MILLISECONDS_FOR_EACH_ADDRESS = 5000 };

/* From the C library's heap, since the thread may be the one to free it. */
struct dialer {
    atomic_int holders; /* the caller, and the thread until it has ended */
    int socket;
    int error;
    int lookup_error;
    char port[8];
    char host[];
};

static int connect_in_time(int socket, const struct addrinfo *address) {
    if (connect(socket, address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS)
        return errno;
    int error = ETIMEDOUT;
    if (poll(&(struct pollfd){socket, POLLOUT}, 1, MILLISECONDS_FOR_EACH_ADDRESS) > 0)
        (void)getsockopt(socket, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error});
    return error;
}

static void try_address(struct dialer *dialer, const struct addrinfo *address) {
    int candidate = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    dialer->error = candidate < 0 ? errno : connect_in_time(candidate, address);
    if (!dialer->error)
        dialer->socket = candidate;
    else if (candidate >= 0)
        (void)close(candidate);
}

static void *dial(void *context) {
    struct dialer *dialer = context;
    struct addrinfo *addresses = NULL;
    dialer->lookup_error = getaddrinfo(dialer->host, dialer->port,
                                       &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &addresses);
    for (const struct addrinfo *address = addresses;
         address && dialer->socket < 0 && dialer->holders > 1; address = address->ai_next)
        try_address(dialer, address);
    if (addresses)
        freeaddrinfo(addresses);
    dialer_close(dialer);
    return NULL;
}

struct dialer *dialer_open(const char *host, int port) {
    size_t size = strlen(host) + 1;
    struct dialer *dialer = calloc(1, sizeof *dialer + size);
    if (!dialer)
        abort();
    dialer->holders = 2;
    dialer->socket = -1;
    memcpy(dialer->host, host, size);
    (void)snprintf(dialer->port, sizeof dialer->port, "%d", port);
    sigset_t all;
    sigset_t usual;
    (void)sigfillset(&all);
    (void)pthread_sigmask(SIG_SETMASK, &all, &usual);
    pthread_t thread = 0;
    int error = pthread_create(&thread, NULL, dial, dialer);
    (void)pthread_sigmask(SIG_SETMASK, &usual, NULL);
    if (error) {
        dialer->error = error;
        dialer->holders = 1;
    } else {
        (void)pthread_detach(thread);
    }
    return dialer;
}

int dialer_take(struct dialer *dialer, struct buffer *problem) {
    if (dialer->holders > 1)
        return TRANSPORT_LATER;
    int socket = dialer->socket;
    dialer->socket = -1;
    if (socket >= 0)
        return socket;
    buffer_printf(problem, "%s",
                  dialer->lookup_error ? gai_strerror(dialer->lookup_error)
                                       : strerror(dialer->error));
    return TRANSPORT_BROKEN;
}

void dialer_close(struct dialer *dialer) {
    if (!dialer || atomic_fetch_sub(&dialer->holders, 1) > 1)
        return;
    if (dialer->socket >= 0)
        (void)close(dialer->socket);
    free(dialer);
}
