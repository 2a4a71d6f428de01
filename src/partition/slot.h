/* The slot of a key, as in Redis Cluster. */
#pragma once

#include "base/bytes.h"

enum { SLOT_COUNT = 16384 };

/* What stands between the first { and the next }, unless that is nothing; else the whole key. */
struct bytes slot_tag(struct bytes key);

unsigned slot_of(struct bytes key);
