#include "script/digest.h"

/* SHA1() looks its algorithm up on each call, and fails where a policy forbids SHA-1. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

struct bytes digest_of(struct bytes text, char room[DIGEST_SIZE]) {
    static const char digits[] = "0123456789abcdef";
    unsigned char sum[SHA_DIGEST_LENGTH];
    SHA_CTX context;
    SHA1_Init(&context);
    SHA1_Update(&context, text.data, text.size);
    SHA1_Final(sum, &context);
    for (size_t i = 0; i < sizeof sum; i++) {
        room[2 * i] = digits[sum[i] >> 4];
        room[2 * i + 1] = digits[sum[i] & 15];
    }
    return (struct bytes){room, DIGEST_SIZE};
}
