/* TLS on sockets, with OpenSSL. */
#pragma once

#include "net/transport.h"

#include <stdint.h>

enum client_certificates { CERTIFICATES_UNASKED, CERTIFICATES_REQUIRED, CERTIFICATES_OPTIONAL };

struct tls_options {
    int64_t port;
    char *cert_file;
    char *key_file;
    char *key_file_pass;
    char *dh_params_file;
    char *ca_cert_file;
    char *ca_cert_dir;
    enum client_certificates auth_clients;
    char *protocols;
    char *ciphers;
    char *ciphersuites;
    bool prefer_server_ciphers;
    bool session_caching;
    int64_t session_cache_size;
    int64_t session_cache_timeout;
    char *client_cert_file;
    char *client_key_file;
    char *client_key_file_pass;
};

/* Reads the certificates and keys. Returns NULL, with the cause logged, if it cannot. */
struct tls *tls_open(const struct tls_options *options);

/* The same for connections that this server makes. It shows the client's certificate, or else the
 * server's, if there is one. A peer must be signed by the named authorities; if none are named, by
 * the system's, and for its host name. */
struct tls *tls_open_for_dialing(const struct tls_options *options);

/* Takes NULL too. */
void tls_close(struct tls *tls);

/* Makes a plain transport a TLS one. The handshake is part of its first reads. */
bool tls_begin(struct tls *tls, struct transport *transport);

/* The same for a connection made to `host`. Then call tls_shake_hands until it returns 0, each time
 * the socket is readable; with TRANSPORT_BROKEN it sets `problem`. */
bool tls_begin_dialed(struct tls *tls, struct transport *transport, const char *host);
ssize_t tls_shake_hands(struct transport *transport, const char **problem);

/* For net/transport.c. */
ssize_t tls_read(struct transport *transport, char *room, size_t size);
ssize_t tls_write(struct transport *transport, struct bytes bytes);
void tls_end(struct transport *transport);
