/* HyperLogLogs: strings in Redis's format, byte for byte.
 *
 *   "HYLL", the encoding, 3 unused bytes, and a cached count: 8 bytes, lowest first, which is stale
 *   if its top bit is set. Then come 16,384 registers, in one of two encodings.
 *
 *   0, dense    6 bits each, lowest first
 *   1, sparse   runs: 00nnnnnn is n + 1 zeros, 01nnnnnn nnnnnnnn the same, and 1vvvvvnn is n + 1
 *               registers of v + 1
 */
#pragma once

#include "commands/strings/hyperloglog_math.h"
#include "store/edit.h"

/* These two take any string. The second wants one that has passed the first, and all that follow
 * want one that has passed both. */
bool hll_has_header(struct bytes string);
bool hll_is_intact(struct bytes hll);

bool hll_is_dense(struct bytes hll);

/* False if it is stale. Needs only a header. */
bool hll_cached_count(struct bytes hll, int64_t *count);

/* Raises each of `registers` to the rank that it has in `hll`. */
void hll_gather(struct bytes hll, struct hll_registers *registers);

/* Makes an empty one under an absent key. */
void hll_create(struct edit *edit);

/* Returns whether a register has changed. A sparse value that would grow past `most_sparse_bytes`
 * becomes dense. Apart from that, it logs a few bytes. */
bool hll_add(struct edit *edit, struct bytes element, size_t most_sparse_bytes);

/* Takes on `registers`, none of which is below its own. With `is_dense` it becomes that. */
void hll_assign(struct edit *edit, const struct hll_registers *registers, bool is_dense,
                size_t most_sparse_bytes);
