/* The name of a script: its SHA-1 in lower-case hexadecimal. */
#pragma once

#include "base/bytes.h"

enum { DIGEST_SIZE = 40 };

struct bytes digest_of(struct bytes text, char room[DIGEST_SIZE]);
