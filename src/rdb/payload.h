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

/* FUNCTION DUMP's payload is the code of each library, and then the version and the checksum. */
void payload_add_library(struct buffer *payload, struct bytes code);
void payload_seal(struct buffer *payload);

/* For such a payload that is intact. False if it is malformed, or the visitor has returned false.
 */
bool payload_read_libraries(struct bytes payload, bool (*visit)(void *context, struct bytes code),
                            void *context);
