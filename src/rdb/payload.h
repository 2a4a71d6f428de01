/* What DUMP replies and RESTORE takes. */
#pragma once

#include "base/buffer.h"
#include "store/object.h"

/* Replaces the contents of `payload`. `value` is not a space. */
void payload_write(const struct object *value, struct buffer *payload);

/* Whether its version is a possible one and its checksum is right. */
bool payload_is_intact(struct bytes payload);

/* The value of any payload, without a name, for the caller to free; NULL if it is malformed or its
 * compressed parts come to too much (docs/compatibility.md). Does not check the version and
 * checksum. */
struct object *payload_read(struct bytes payload);
