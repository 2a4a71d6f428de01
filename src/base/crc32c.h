/* The Castagnoli checksum, as in iSCSI. Any thread may use it. */
#pragma once

#include "base/bytes.h"

#include <stdint.h>

/* The checksum of some earlier bytes, whose checksum is `crc` (0 for none), followed by `text`. */
uint32_t crc32c(uint32_t crc, struct bytes text);

/* The same, by the method of processors that have no instruction for it. */
uint32_t crc32c_portable(uint32_t crc, struct bytes text);
