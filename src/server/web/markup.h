/* Users' bytes as text in a page or a metric. Valid UTF-8 stays; a backslash is doubled, and a
 * control character or stray byte becomes \xHH, so different names stay different. */
#pragma once

#include "base/buffer.h"

/* For an HTML or SVG element or a quoted attribute. Past `most` characters it ends in "…". */
void append_html(struct buffer *target, struct bytes text, size_t most);

/* For the inside of a Prometheus label's quotes. */
void append_label_value(struct buffer *target, struct bytes text);
