/* TLS on accepted sockets, with OpenSSL. */
#pragma once

#include "net/transport.h"

struct tls_options;

/* Reads the certificates and keys. Returns NULL, with the cause logged, if it cannot. */
struct tls *tls_open(const struct tls_options *options);

/* Takes NULL too. */
void tls_close(struct tls *tls);

/* Makes a plain transport a TLS one. The handshake is part of its first reads. */
bool tls_begin(struct tls *tls, struct transport *transport);

/* For net/transport.c. */
ssize_t tls_read(struct transport *transport, char *room, size_t size);
ssize_t tls_write(struct transport *transport, struct bytes bytes);
void tls_end(struct transport *transport);
