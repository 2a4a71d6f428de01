#include "cluster/handshake.h"

#include "base/codec.h"
#include "base/logger.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <stdlib.h>

#define MAGIC BYTES("txraft\0\1")

enum {
    NONCE_SIZE = 32,
    PROOF_SIZE = 32,
    PROOF_OFFSET = HANDSHAKE_FRAME_SIZE - PROOF_SIZE,
    LONGEST_CARD = 6 * VARINT_MAX_SIZE + 2 * (2 + ADDRESS_SIZE),
};

_Static_assert(NONCE_SIZE + LONGEST_CARD <= PROOF_OFFSET, "every card fits in a frame");

static void require(bool has_worked) {
    if (has_worked)
        return;
    logger_write(LOGGER_WARNING, "OpenSSL cannot provide random numbers or HMAC-SHA256");
    abort();
}

static void randomize(void *target, int size) {
    require(RAND_bytes(target, size) == 1);
}

uint64_t handshake_random_id(void) {
    uint64_t id = 0;
    while (id == 0)
        randomize(&id, sizeof id);
    return id;
}

void handshake_challenge(char challenge[HANDSHAKE_CHALLENGE_SIZE]) {
    randomize(bytes_put(challenge, MAGIC), NONCE_SIZE);
}

bool handshake_is_challenge(const char challenge[HANDSHAKE_CHALLENGE_SIZE]) {
    return bytes_start_with((struct bytes){challenge, HANDSHAKE_CHALLENGE_SIZE}, MAGIC);
}

static void prove(char proof[PROOF_SIZE], const char *frame, struct bytes secret,
                  enum handshake_side signer, struct bytes prompt) {
    struct buffer text = {0};
    buffer_append(&text, signer == HANDSHAKE_CALLER ? BYTES("caller") : BYTES("listener"));
    buffer_append(&text, prompt);
    buffer_append(&text, (struct bytes){frame, PROOF_OFFSET});
    require(HMAC(EVP_sha256(), secret.data, (int)secret.size, (unsigned char *)text.data, text.size,
                 (unsigned char *)proof, NULL) != NULL);
    buffer_free(&text);
}

void handshake_sign(char frame[HANDSHAKE_FRAME_SIZE], const struct card *card, struct bytes secret,
                    enum handshake_side signer, struct bytes prompt) {
    memset(frame, 0, HANDSHAKE_FRAME_SIZE);
    randomize(frame, NONCE_SIZE);
    char *at = frame + NONCE_SIZE;
    at = varint_put(at, card->group);
    at = varint_put(at, card->id);
    at = varint_put(at, card->incarnation);
    at = varint_put(at, card->databases);
    at = varint_put(at, card->callee);
    at = varint_put(at, card->verdict);
    at = packed_put(at, bytes_of(card->address.text));
    packed_put(at, bytes_of(card->client_address.text));
    prove(frame + PROOF_OFFSET, frame, secret, signer, prompt);
}

bool handshake_verify(const char frame[HANDSHAKE_FRAME_SIZE], struct card *card,
                      struct bytes secret, enum handshake_side signer, struct bytes prompt) {
    char proof[PROOF_SIZE];
    prove(proof, frame, secret, signer, prompt);
    if (CRYPTO_memcmp(proof, frame + PROOF_OFFSET, PROOF_SIZE) != 0)
        return false;
    struct decoder decoder = {.rest = {frame + NONCE_SIZE, PROOF_OFFSET - NONCE_SIZE}};
    card->group = decode_varint(&decoder);
    card->id = decode_varint(&decoder);
    card->incarnation = decode_varint(&decoder);
    card->databases = decode_varint(&decoder);
    card->callee = decode_varint(&decoder);
    uint64_t verdict = decode_varint(&decoder);
    card->verdict = (enum verdict)verdict;
    return address_parse(&card->address, decode_string(&decoder)) &&
           address_parse(&card->client_address, decode_string(&decoder)) && verdict < VERDICTS &&
           card->id != 0;
}
