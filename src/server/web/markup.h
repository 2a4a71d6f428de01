/* Users' bytes as readable text, in JSON or a metric. Valid UTF-8 stays; a backslash is doubled,
 * and a control character or stray byte becomes \xHH, so different names stay different. */
#pragma once

#include "base/buffer.h"

/* Past `most` characters it ends in "…". */
void append_readable(struct buffer *target, struct bytes text, size_t most);

/* The other way. False for a backslash that append_readable cannot have written. */
bool append_unescaped(struct buffer *target, const char *readable);

/* For the inside of a Prometheus label's quotes. */
void append_label_value(struct buffer *target, struct bytes text);
