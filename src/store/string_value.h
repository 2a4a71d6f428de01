/* Strings, and so bitmaps. A short one lies in its object. A long one is shared with clones, and
 * copied when it is first changed. */
#pragma once

#include "store/edit.h"

enum { STRING_MAX_SIZE = 512 * 1024 * 1024 };

/* NULL reads as empty. Valid until the key is changed. */
struct bytes string_get(const struct object *string);

/* Replaces the key's value, whatever its type, and its deadline. `text` may lie in the old value.
 */
void string_set(struct edit *edit, struct bytes text, int64_t deadline);

/* Overwrites or extends the string from `offset` on, filling any gap with zeros. It makes an absent
 * key, and fills the gap, even if `text` is empty. The range ends within STRING_MAX_SIZE, and
 * `text` does not lie in the value. */
void string_write(struct edit *edit, size_t offset, struct bytes text);

/* Puts `text`, which does not lie in the value, in place of `count` bytes that exist from `offset`
 * on. Only that is logged, though the bytes after them move. */
void string_splice(struct edit *edit, size_t offset, size_t count, struct bytes text);

/* For an editor's `may_overwrite`. `string` is a long one, and `other` is any object or NULL. */
size_t string_sharer_count(const struct object *string); /* besides itself */
bool string_is_shared_with(const struct object *string, const struct object *other);

/* A range and the size of a long string, in one block for memory_free. It can be restored for as
 * long as a version that shares the string is kept. */
struct string_backup *string_back_up(const struct object *string, size_t offset, size_t size);
void string_restore(const struct string_backup *backup);
