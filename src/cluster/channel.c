#include "cluster/channel.h"

#include "base/logger.h"
#include "base/memory.h"
#include "cluster/node/environment.h"
#include "net/tls.h"

#include <endian.h>
#include <errno.h>
#include <event2/buffer.h>
#include <openssl/ssl.h>
#include <stdlib.h>

#define MAGIC BYTES("txraft\0")
#define KEY_NAME "txspace raft"

enum {
    PROTOCOL_VERSION = 2,
    KEY_SIZE = 32,
    KEY_ITERATIONS = 20000, /* to slow the guessing of a weak secret */
    RECORD_SIZE = 16 * 1024,
    WRITE_SIZE = 4 * RECORD_SIZE,
    FAIR_SHARE = 1024 * 1024,
};

struct channel_keys {
    SSL_CTX *context;
    unsigned char key[KEY_SIZE];
};

static unsigned give_key(SSL *tls, const char *name, unsigned char *key, unsigned room) {
    const struct channel_keys *keys = SSL_CTX_get_app_data(SSL_get_SSL_CTX(tls));
    if (room < KEY_SIZE || !name || strcmp(name, KEY_NAME) != 0)
        return 0;
    memcpy(key, keys->key, KEY_SIZE);
    return KEY_SIZE;
}

static unsigned offer_key(SSL *tls, const char *hint, char *name, unsigned name_room,
                          unsigned char *key, unsigned room) {
    (void)hint;
    if (name_room < sizeof KEY_NAME)
        return 0;
    memcpy(name, KEY_NAME, sizeof KEY_NAME);
    return give_key(tls, name, key, room);
}

struct channel_keys *channel_keys_new(struct bytes secret) {
    struct channel_keys *keys = memory_zalloc(sizeof *keys);
    SSL_CTX *context = keys->context = SSL_CTX_new(TLS_method());
    if (!context || SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) != 1 ||
        SSL_CTX_set_ciphersuites(context, "TLS_AES_128_GCM_SHA256") != 1 ||
        PKCS5_PBKDF2_HMAC(secret.data, (int)secret.size, (const unsigned char *)KEY_NAME,
                          sizeof KEY_NAME - 1, KEY_ITERATIONS, EVP_sha256(), KEY_SIZE,
                          keys->key) != 1) {
        logger_write(LOGGER_WARNING, "Cannot start: OpenSSL does not provide TLS 1.3");
        channel_keys_free(keys);
        return NULL;
    }
    SSL_CTX_set_app_data(context, keys);
    SSL_CTX_set_psk_client_callback(context, offer_key);
    SSL_CTX_set_psk_server_callback(context, give_key);
    SSL_CTX_clear_options(context, SSL_OP_ALLOW_NO_DHE_KEX);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER);
    SSL_CTX_set_read_ahead(context, 1);
    return keys;
}

void channel_keys_free(struct channel_keys *keys) {
    if (!keys)
        return;
    SSL_CTX_free(keys->context);
    explicit_bzero(keys->key, sizeof keys->key);
    memory_free(keys);
}

void channel_call(struct channel *channel, struct channel_keys *keys, int socket) {
    *channel = (struct channel){CHANNEL_AWAITING_BANNER, {socket}, keys, .buffer = evbuffer_new()};
    if (!channel->buffer)
        abort();
}

static void begin_tls(struct channel *channel, void (*take_side)(SSL *tls)) {
    SSL *tls = channel->transport.tls = SSL_new(channel->keys->context);
    if (!tls || SSL_set_fd(tls, channel->transport.socket) != 1)
        abort();
    take_side(tls);
    channel->stage = CHANNEL_SHAKING_HANDS;
}

/* A new socket has room for the banner, and if it is broken the handshake finds that out. */
void channel_answer(struct channel *channel, struct channel_keys *keys, int socket) {
    channel_call(channel, keys, socket);
    *bytes_put(channel->banner, MAGIC) = PROTOCOL_VERSION;
    (void)transport_write(&channel->transport, (struct bytes){channel->banner, BANNER_SIZE});
    begin_tls(channel, SSL_set_accept_state);
}

void channel_close(struct channel *channel) {
    if (channel->stage == CHANNEL_CLOSED)
        return;
    transport_close(&channel->transport);
    evbuffer_free(channel->buffer);
    *channel = (struct channel){0};
}

static enum channel_problem read_banner(struct channel *channel) {
    ssize_t count = transport_read(&channel->transport, channel->banner + channel->banner_size,
                                   BANNER_SIZE - channel->banner_size);
    if (count <= 0)
        return count == TRANSPORT_LATER ? CHANNEL_WELL : CHANNEL_ENDED;
    channel->banner_size += (size_t)count;
    if (channel->banner_size < BANNER_SIZE)
        return CHANNEL_WELL;
    if (!bytes_start_with((struct bytes){channel->banner, BANNER_SIZE}, MAGIC))
        return CHANNEL_NO_NODE;
    uint8_t version = (uint8_t)channel->banner[MAGIC.size];
    if (version != PROTOCOL_VERSION)
        return version < PROTOCOL_VERSION ? CHANNEL_EARLIER_VERSION : CHANNEL_LATER_VERSION;
    begin_tls(channel, SSL_set_connect_state);
    /* No authority is trusted, so no certificate can stand in for the key. */
    SSL_set_verify(channel->transport.tls, SSL_VERIFY_PEER, NULL);
    return CHANNEL_WELL;
}

enum channel_problem channel_shake_hands(struct channel *channel) {
    enum channel_problem problem =
        channel->stage == CHANNEL_AWAITING_BANNER ? read_banner(channel) : CHANNEL_WELL;
    if (channel->stage != CHANNEL_SHAKING_HANDS)
        return problem;
    SSL *tls = channel->transport.tls;
    const char *cause = NULL;
    errno = 0;
    ssize_t outcome = tls_shake_hands(&channel->transport, &cause);
    if (outcome == TRANSPORT_LATER)
        return CHANNEL_WELL;
    if (outcome == 0 && SSL_session_reused(tls)) {
        channel->stage = CHANNEL_OPEN;
        return CHANNEL_WELL;
    }
    bool has_hung_up = BIO_eof(SSL_get_rbio(tls)) || errno == ECONNRESET || errno == EPIPE;
    return has_hung_up ? CHANNEL_ENDED : CHANNEL_NO_PROOF;
}

void channel_queue(struct channel *channel, struct bytes head, struct bytes body) {
    uint32_t size = htole32((uint32_t)(head.size + body.size));
    if (evbuffer_add(channel->buffer, &size, sizeof size) != 0 ||
        evbuffer_add(channel->buffer, head.data, head.size) != 0 ||
        (body.size > 0 && evbuffer_add(channel->buffer, body.data, body.size) != 0))
        abort();
}

size_t channel_backlog(const struct channel *channel) {
    return evbuffer_get_length(channel->buffer);
}

bool channel_flush(struct channel *channel) {
    for (size_t done = 0; done < FAIR_SHARE && channel_backlog(channel) > 0;) {
        size_t size = evbuffer_get_contiguous_space(channel->buffer);
        if (size < RECORD_SIZE)
            size = channel_backlog(channel) < WRITE_SIZE ? channel_backlog(channel) : WRITE_SIZE;
        struct bytes front = {(char *)evbuffer_pullup(channel->buffer, (ev_ssize_t)size), size};
        ssize_t count = transport_write(&channel->transport, front);
        if (count < 0)
            return count == TRANSPORT_LATER;
        (void)evbuffer_drain(channel->buffer, (size_t)count);
        done += (size_t)count;
    }
    return true;
}

static bool take_messages(struct evbuffer *buffer, void (*visit)(void *context, struct bytes),
                          void *context) {
    uint32_t prefix = 0;
    while (evbuffer_copyout(buffer, &prefix, sizeof prefix) == sizeof prefix) {
        size_t size = le32toh(prefix);
        if (size > LARGEST_MESSAGE)
            return false;
        if (evbuffer_get_length(buffer) < sizeof prefix + size)
            break;
        const char *text = (char *)evbuffer_pullup(buffer, (ev_ssize_t)(sizeof prefix + size));
        if (!text)
            abort();
        visit(context, (struct bytes){text + sizeof prefix, size});
        (void)evbuffer_drain(buffer, sizeof prefix + size);
    }
    return true;
}

/* It stops only with no whole record left in OpenSSL's buffer, where the event loop cannot see. */
bool channel_receive(struct channel *channel, void (*visit)(void *context, struct bytes message),
                     void *context) {
    SSL *tls = channel->transport.tls;
    char room[RECORD_SIZE];
    ssize_t count = 0;
    size_t done = 0;
    do {
        count = transport_read(&channel->transport, room, sizeof room);
        if (count <= 0)
            break;
        if (!visit || evbuffer_add(channel->buffer, room, (size_t)count) != 0 ||
            !take_messages(channel->buffer, visit, context))
            return false;
        done += (size_t)count;
        SSL_set_read_ahead(tls, done < FAIR_SHARE);
    } while (SSL_has_pending(tls) || (count == RECORD_SIZE && done < FAIR_SHARE));
    SSL_set_read_ahead(tls, 1);
    return count > 0 || count == TRANSPORT_LATER;
}
