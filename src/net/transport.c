#include "net/transport.h"

#include "net/tls.h"

#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

static ssize_t outcome(ssize_t count) {
    if (count >= 0)
        return count;
    return errno == EAGAIN || errno == EINTR ? TRANSPORT_LATER : TRANSPORT_BROKEN;
}

/* recv and send pass by the file layer, which makes them cheaper than read and write. */
ssize_t transport_read(struct transport *transport, char *room, size_t size) {
    if (transport->tls)
        return tls_read(transport, room, size);
    return outcome(recv(transport->socket, room, size, 0));
}

ssize_t transport_write(struct transport *transport, struct bytes bytes) {
    if (transport->tls)
        return tls_write(transport, bytes);
    return outcome(send(transport->socket, bytes.data, bytes.size, MSG_NOSIGNAL));
}

void transport_close(struct transport *transport) {
    if (transport->tls)
        tls_end(transport);
    (void)close(transport->socket);
}
