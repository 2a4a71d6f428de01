/* From elements to the registers of a HyperLogLog, and from those to a count. */
#pragma once

#include "base/bytes.h"

enum { HLL_INDEX_BITS = 14, HLL_REGISTERS = 1 << HLL_INDEX_BITS };

/* Each rank is below 64. */
struct hll_registers {
    uint8_t ranks[HLL_REGISTERS];
};

/* An element's hash picks a register, and offers it a rank. The register keeps the highest. */
struct hll_offer {
    size_t index;
    uint8_t rank;
};

struct hll_offer hll_offer_of(struct bytes element);

int64_t hll_estimate(const struct hll_registers *registers);
