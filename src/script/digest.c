#include "script/digest.h"

/* SHA1() looks its algorithm up on each call, and fails where a policy forbids SHA-1. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

struct bytes digest_of(struct bytes text, char room[DIGEST_SIZE]) {
    unsigned char sum[SHA_DIGEST_LENGTH];
    SHA_CTX context;
    SHA1_Init(&context);
    SHA1_Update(&context, text.data, text.size);
    SHA1_Final(sum, &context);
    return bytes_hex((struct bytes){(const char *)sum, sizeof sum}, room);
}
