/* How two nodes prove to each other that they know the secret, before anything else is said:
 *
 *   listener: challenge = magic, nonce
 *   caller:   frame     = nonce, card, HMAC-SHA256(secret, "caller", challenge, nonce, card)
 *   listener: frame     = nonce, card, HMAC-SHA256(secret, "listener", caller's frame, nonce, card)
 *
 * Each proof covers a nonce of the other side, so none can be replayed or reflected. A listener
 * signs nothing for a caller that has not proved itself. The magic ends in the protocol's version.
 */
#pragma once

#include "cluster/address.h"

#include <stdint.h>

enum {
    HANDSHAKE_CHALLENGE_SIZE = 40,
    HANDSHAKE_FRAME_SIZE = 672,
};

enum verdict {
    VERDICT_WELCOME,
    VERDICT_OTHER_GROUP,
    VERDICT_OTHER_DATABASES,
    VERDICT_OTHER_NODE, /* the listener is not the member that was called */
    VERDICT_AMNESIA,    /* a member that has lost its data, and with it its promises */
    VERDICTS,
};

/* What a node says of itself. */
struct card {
    uint64_t group; /* 0 for a node that has yet to join one */
    uint64_t id;
    uint64_t incarnation;
    uint64_t databases;
    struct address address;
    struct address client_address;
    uint64_t callee;      /* from a caller: the id that raft wants; 0 for a mere greeting */
    enum verdict verdict; /* from a listener */
};

enum handshake_side { HANDSHAKE_CALLER, HANDSHAKE_LISTENER };

/* Unpredictable, and not 0. */
uint64_t handshake_random_id(void);

void handshake_challenge(char challenge[HANDSHAKE_CHALLENGE_SIZE]);
bool handshake_is_challenge(const char challenge[HANDSHAKE_CHALLENGE_SIZE]);

/* `prompt` is the message that the frame answers. */
void handshake_sign(char frame[HANDSHAKE_FRAME_SIZE], const struct card *card, struct bytes secret,
                    enum handshake_side signer, struct bytes prompt);
bool handshake_verify(const char frame[HANDSHAKE_FRAME_SIZE], struct card *card,
                      struct bytes secret, enum handshake_side signer, struct bytes prompt);
