/* The keyed hash behind every table, so that clients cannot choose names that collide. */
#pragma once

#include "base/bytes.h"

#include <stdint.h>

/* Call once, before anything is hashed. Without it the key is fixed, which suits tests. */
void hash_set_key(const uint64_t key[2]);

uint64_t hash_bytes(struct bytes text);
