#include "server/state/password.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

bool password_matches(const char *password, struct bytes attempt) {
    unsigned char expected[SHA256_DIGEST_LENGTH];
    unsigned char given[SHA256_DIGEST_LENGTH];
    return SHA256((const unsigned char *)password, strlen(password), expected) &&
           SHA256((const unsigned char *)attempt.data, attempt.size, given) &&
           CRYPTO_memcmp(expected, given, sizeof given) == 0;
}
