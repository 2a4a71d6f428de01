/* One connection between two nodes, which carries messages from the caller to the listener.
 *
 *   listener: a banner in the clear: "txraft", 0, the protocol's version, and 32 zeros
 *   both:     TLS 1.3, with an ephemeral key exchange and a key that is derived from the secret
 *   caller:   messages, each after its size in four little-endian bytes
 *
 * Version 1 began with as many bytes and the same magic, so either side can tell the other. */
#pragma once

#include "base/bytes.h"
#include "net/transport.h"

struct channel_keys;

/* NULL, with the cause logged, if OpenSSL fails. */
struct channel_keys *channel_keys_new(struct bytes secret);
void channel_keys_free(struct channel_keys *keys);

enum channel_stage { CHANNEL_CLOSED, CHANNEL_AWAITING_BANNER, CHANNEL_SHAKING_HANDS, CHANNEL_OPEN };

enum { BANNER_SIZE = 40 };

/* A zeroed one is closed. */
struct channel {
    enum channel_stage stage;
    struct transport transport;
    struct channel_keys *keys;
    char banner[BANNER_SIZE];
    size_t banner_size;
    struct evbuffer *buffer; /* what a caller has yet to send, or a listener to take */
};

/* Each takes the socket over. */
void channel_call(struct channel *channel, struct channel_keys *keys, int socket);
void channel_answer(struct channel *channel, struct channel_keys *keys, int socket);
void channel_close(struct channel *channel);

enum channel_problem {
    CHANNEL_WELL,
    CHANNEL_ENDED,
    CHANNEL_EARLIER_VERSION,
    CHANNEL_LATER_VERSION,
    CHANNEL_NO_NODE,
    CHANNEL_NO_PROOF,
};

/* Goes on with the handshake, when the socket is readable. */
enum channel_problem channel_shake_hands(struct channel *channel);

/* For an open channel. The last two return false if it has ended. */
void channel_queue(struct channel *channel, struct bytes head, struct bytes body);
size_t channel_backlog(const struct channel *channel);
bool channel_flush(struct channel *channel);
/* Visits the messages that have come, up to a fair share. `visit` may be NULL for a caller. */
bool channel_receive(struct channel *channel, void (*visit)(void *context, struct bytes message),
                     void *context);
