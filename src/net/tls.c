#include "net/tls.h"

#include "base/logger.h"
#include "base/memory.h"
#include "resp/words.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

struct tls {
    SSL_CTX *context;
    bool checks_names;
};

static const char *openssl_problem(void) {
    unsigned long error = ERR_peek_error();
    const char *reason =
        ERR_SYSTEM_ERROR(error) ? strerror(ERR_GET_REASON(error)) : ERR_reason_error_string(error);
    return reason ? reason : "it is not in a form that OpenSSL knows";
}

static bool refuse(const char *directive, const char *value) {
    logger_write(LOGGER_WARNING, "Cannot start: '%s %s' cannot be used: %s", directive, value,
                 openssl_problem());
    return false;
}

struct credentials {
    const char *cert_directive;
    const char *cert_file;
    const char *key_directive;
    const char *key_file;
    char *passphrase;
};

static struct credentials server_credentials(const struct tls_options *options) {
    return (struct credentials){"tls-cert-file", options->cert_file, "tls-key-file",
                                options->key_file, options->key_file_pass};
}

static struct credentials client_credentials(const struct tls_options *options) {
    if (!*options->client_cert_file)
        return server_credentials(options);
    return (struct credentials){"tls-client-cert-file", options->client_cert_file,
                                "tls-client-key-file", options->client_key_file,
                                options->client_key_file_pass};
}

static bool use_credentials(SSL_CTX *context, struct credentials own) {
    if (SSL_CTX_use_certificate_chain_file(context, own.cert_file) != 1)
        return refuse(own.cert_directive, own.cert_file);
    /* Even an empty passphrase keeps OpenSSL from asking at the terminal. */
    SSL_CTX_set_default_passwd_cb_userdata(context, own.passphrase);
    bool is_loaded = SSL_CTX_use_PrivateKey_file(context, own.key_file, SSL_FILETYPE_PEM) == 1 &&
                     SSL_CTX_check_private_key(context) == 1;
    SSL_CTX_set_default_passwd_cb_userdata(context, NULL);
    return is_loaded || refuse(own.key_directive, own.key_file);
}

static bool load_identity(SSL_CTX *context, const struct tls_options *options) {
    if (!*options->cert_file || !*options->key_file) {
        logger_write(LOGGER_WARNING, "Cannot start: tls-port needs tls-cert-file and tls-key-file");
        return false;
    }
    return use_credentials(context, server_credentials(options));
}

static bool use_authorities(SSL_CTX *context, const struct tls_options *options) {
    if (*options->ca_cert_file && SSL_CTX_load_verify_file(context, options->ca_cert_file) != 1)
        return refuse("tls-ca-cert-file", options->ca_cert_file);
    if (*options->ca_cert_dir && SSL_CTX_load_verify_dir(context, options->ca_cert_dir) != 1)
        return refuse("tls-ca-cert-dir", options->ca_cert_dir);
    return true;
}

static bool load_authorities(SSL_CTX *context, const struct tls_options *options) {
    if (options->auth_clients == CERTIFICATES_UNASKED)
        return true;
    if (!*options->ca_cert_file && !*options->ca_cert_dir) {
        logger_write(LOGGER_WARNING, "Cannot start: clients' certificates cannot be checked; set "
                                     "tls-ca-cert-file, or 'tls-auth-clients no'");
        return false;
    }
    int demand =
        options->auth_clients == CERTIFICATES_REQUIRED ? SSL_VERIFY_FAIL_IF_NO_PEER_CERT : 0;
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | demand, NULL);
    return use_authorities(context, options);
}

static bool load_dh_parameters(SSL_CTX *context, const char *path) {
    if (!*path)
        return SSL_CTX_set_dh_auto(context, 1) == 1;
    BIO *file = BIO_new_file(path, "r");
    EVP_PKEY *parameters = file ? PEM_read_bio_Parameters(file, NULL) : NULL;
    BIO_free(file);
    if (parameters && SSL_CTX_set0_tmp_dh_pkey(context, parameters) == 1)
        return true;
    EVP_PKEY_free(parameters);
    return refuse("tls-dh-params-file", path);
}

static bool choose_versions(SSL_CTX *context, const char *names) {
    struct words words = {0};
    struct buffer storage = {0};
    bool is_known = words_split(&words, bytes_of(names), &storage);
    bool has_old = words.count == 0;
    bool has_new = words.count == 0;
    for (size_t i = 0; i < words.count; i++) {
        if (bytes_is(words.items[i], "TLSv1.2"))
            has_old = true;
        else if (bytes_is(words.items[i], "TLSv1.3"))
            has_new = true;
        else
            is_known = false;
    }
    words_free(&words);
    buffer_free(&storage);
    if (!is_known)
        logger_write(LOGGER_WARNING,
                     "Cannot start: 'tls-protocols %s': only TLSv1.2 and TLSv1.3 are offered",
                     names);
    return is_known &&
           SSL_CTX_set_min_proto_version(context, has_old ? TLS1_2_VERSION : TLS1_3_VERSION) &&
           SSL_CTX_set_max_proto_version(context, has_new ? TLS1_3_VERSION : TLS1_2_VERSION);
}

static bool choose_ciphers(SSL_CTX *context, const struct tls_options *options) {
    if (options->prefer_server_ciphers)
        SSL_CTX_set_options(context, SSL_OP_CIPHER_SERVER_PREFERENCE);
    if (*options->ciphers && SSL_CTX_set_cipher_list(context, options->ciphers) != 1)
        return refuse("tls-ciphers", options->ciphers);
    if (*options->ciphersuites && SSL_CTX_set_ciphersuites(context, options->ciphersuites) != 1)
        return refuse("tls-ciphersuites", options->ciphersuites);
    return true;
}

static void set_up_resumption(SSL_CTX *context, const struct tls_options *options) {
    static const unsigned char name[] = "txspace";
    SSL_CTX_set_session_id_context(context, name, sizeof name);
    SSL_CTX_sess_set_cache_size(context, options->session_cache_size);
    SSL_CTX_set_timeout(context, options->session_cache_timeout);
    if (!options->session_caching) {
        SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
        SSL_CTX_set_options(context, SSL_OP_NO_TICKET);
        SSL_CTX_set_num_tickets(context, 0);
    }
}

static struct tls *tls_new(const SSL_METHOD *method) {
    SSL_CTX *context = SSL_CTX_new(method);
    if (!context) {
        logger_write(LOGGER_WARNING, "Cannot start: OpenSSL failed: %s", openssl_problem());
        return NULL;
    }
    /* Without renegotiation, a write never has to read. RESP marks its own ends. */
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                  SSL_MODE_RELEASE_BUFFERS);
    struct tls *tls = memory_zalloc(sizeof *tls);
    tls->context = context;
    return tls;
}

struct tls *tls_open(const struct tls_options *options) {
    struct tls *tls = tls_new(TLS_server_method());
    if (!tls)
        return NULL;
    SSL_CTX *context = tls->context;
    set_up_resumption(context, options);
    if (load_identity(context, options) && load_authorities(context, options) &&
        load_dh_parameters(context, options->dh_params_file) &&
        choose_versions(context, options->protocols) && choose_ciphers(context, options))
        return tls;
    tls_close(tls);
    return NULL;
}

struct tls *tls_open_for_dialing(const struct tls_options *options) {
    struct tls *tls = tls_new(TLS_client_method());
    if (!tls)
        return NULL;
    SSL_CTX *context = tls->context;
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    tls->checks_names = !*options->ca_cert_file && !*options->ca_cert_dir;
    if (tls->checks_names)
        (void)SSL_CTX_set_default_verify_paths(context);
    struct credentials own = client_credentials(options);
    if ((!*own.cert_file || use_credentials(context, own)) && use_authorities(context, options) &&
        choose_versions(context, options->protocols) && choose_ciphers(context, options))
        return tls;
    tls_close(tls);
    return NULL;
}

void tls_close(struct tls *tls) {
    if (tls)
        SSL_CTX_free(tls->context);
    memory_free(tls);
}

bool tls_begin(struct tls *tls, struct transport *transport) {
    transport->tls = SSL_new(tls->context);
    if (!transport->tls || SSL_set_fd(transport->tls, transport->socket) != 1)
        return false;
    SSL_set_accept_state(transport->tls);
    return true;
}

static ssize_t broken(struct transport *transport) {
    if (ERR_peek_error())
        logger_write(LOGGER_VERBOSE, "A TLS connection failed: %s", openssl_problem());
    SSL_set_quiet_shutdown(transport->tls, 1);
    return TRANSPORT_BROKEN;
}

bool tls_begin_dialed(struct tls *tls, struct transport *transport, const char *host) {
    if (!tls_begin(tls, transport))
        return false;
    SSL_set_connect_state(transport->tls);
    bool is_name = !strchr(host, ':') && host[strspn(host, "0123456789.")] != '\0';
    return (!is_name || SSL_set_tlsext_host_name(transport->tls, host) == 1) &&
           (!tls->checks_names || SSL_set1_host(transport->tls, host) == 1);
}

ssize_t tls_shake_hands(struct transport *transport, const char **problem) {
    ERR_clear_error();
    int error = SSL_get_error(transport->tls, SSL_do_handshake(transport->tls));
    if (error == SSL_ERROR_NONE)
        return 0;
    if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE)
        return TRANSPORT_LATER;
    long verdict = SSL_get_verify_result(transport->tls);
    if (verdict != X509_V_OK)
        *problem = X509_verify_cert_error_string(verdict);
    else
        *problem = ERR_peek_error() ? openssl_problem() : "the connection was closed";
    return broken(transport);
}

/* OpenSSL takes one record from the socket at a time, and `room` holds the largest. So no input
 * stays behind where the event loop cannot see it. */
ssize_t tls_read(struct transport *transport, char *room, size_t size) {
    size_t count = 0;
    ERR_clear_error();
    int error = SSL_get_error(transport->tls, SSL_read_ex(transport->tls, room, size, &count));
    transport->read_wants_output = error == SSL_ERROR_WANT_WRITE;
    if (error == SSL_ERROR_NONE || error == SSL_ERROR_ZERO_RETURN)
        return (ssize_t)count;
    if (error == SSL_ERROR_WANT_READ || error == SSL_ERROR_WANT_WRITE)
        return TRANSPORT_LATER;
    return broken(transport);
}

/* Each call of OpenSSL writes one record. */
ssize_t tls_write(struct transport *transport, struct bytes bytes) {
    enum { MOST_AT_ONCE = 256 * 1024 };
    size_t done = 0;
    ERR_clear_error();
    while (done < bytes.size && done < MOST_AT_ONCE) {
        size_t count = 0;
        if (SSL_write_ex(transport->tls, bytes.data + done, bytes.size - done, &count) != 1) {
            if (SSL_get_error(transport->tls, 0) != SSL_ERROR_WANT_WRITE)
                return broken(transport);
            break;
        }
        done += count;
    }
    return done > 0 ? (ssize_t)done : TRANSPORT_LATER;
}

void tls_end(struct transport *transport) {
    if (SSL_is_init_finished(transport->tls))
        SSL_shutdown(transport->tls);
    SSL_free(transport->tls);
}
