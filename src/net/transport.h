/* A connected socket that never blocks, plain or with TLS. */
#pragma once

#include "base/bytes.h"

#include <sys/types.h>

struct transport {
    int socket;
    struct ssl_st *tls;     /* NULL on a plain socket */
    bool read_wants_output; /* TLS can read on only when the socket is writable */
};

enum { TRANSPORT_LATER = -1, TRANSPORT_BROKEN = -2 };

/* Both return a count of bytes or one of the above. A read gives 0 at the end of input, and needs
 * room for 16 KB. After TRANSPORT_LATER, the next write starts with the same bytes. */
ssize_t transport_read(struct transport *transport, char *room, size_t size);
ssize_t transport_write(struct transport *transport, struct bytes bytes);

void transport_close(struct transport *transport);
