/* Changes to one key as bytes, for the commit log. A change is a code and then its operands, which
 * are varints and strings (base/codec.h). Codes are stored data: never renumber or reuse one. */
#pragma once

#include "base/codec.h"
#include "store/edit.h"

/* Codes from this one up belong to txn/record/record.h. */
enum { REDO_CODE_LIMIT = 128 };

/* Repeats the change whose code has just been read. False if it is malformed or does not fit the
 * value; no input can do worse than that. */
bool redo_apply(struct edit *edit, uint8_t code, struct decoder *operands);

/* Only reads past its operands. */
bool redo_skip(uint8_t code, struct decoder *operands);

/* Describes `object` (not a space), deadline included, as changes that replace whatever the key
 * held. `*progress` starts at 0. Each call appends about `budget` bytes at most, but at least one
 * element or slice, and returns true when the description is complete. */
bool redo_describe(const struct object *object, size_t *progress, size_t budget,
                   struct buffer *redo);

/* Replaces the key's value, whatever its type, with a clone of `value` (not a space). */
void edit_assign(struct edit *edit, const struct object *value, int64_t deadline);
