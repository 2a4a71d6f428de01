#pragma once

#include "base/bytes.h"

/* Compares digests in constant time, so the time does not tell how near the attempt came. */
bool password_matches(const char *password, struct bytes attempt);
