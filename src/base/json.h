#pragma once

#include "base/buffer.h"

/* Appends any bytes as a JSON string. Those that are not UTF-8 become \udc80 to \udcff, as with
 * Python's surrogateescape, so that nothing is lost. */
void json_append_string(struct buffer *json, struct bytes text);
