/* Builds a listpack; rdb/packed.c has the format. */
#pragma once

#include "base/buffer.h"

/* Starts zeroed, and can be used again. The caller frees `bytes`. */
struct listpack_writer {
    struct buffer bytes;
    uint64_t count; /* of items so far */
};

void listpack_begin(struct listpack_writer *writer);
void listpack_add_integer(struct listpack_writer *writer, int64_t number);

/* As in Redis, text that is an integer is stored as one. */
void listpack_add_text(struct listpack_writer *writer, struct bytes text);

/* Valid until the writer is used again. */
struct bytes listpack_end(struct listpack_writer *writer);
