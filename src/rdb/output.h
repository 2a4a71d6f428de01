/* Appends numbers and strings in Redis's format. */
#pragma once

#include "base/buffer.h"

/* Of `size` bytes, from 1 to 8, lowest first. */
void rdb_write_unsigned(struct buffer *output, uint64_t value, size_t size);

void rdb_write_length(struct buffer *output, uint64_t length);

/* As an integer or compressed, if that is shorter. */
void rdb_write_string(struct buffer *output, struct bytes text);
