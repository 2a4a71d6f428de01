/* One line of INFO. */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

void info_number(struct buffer *text, const char *name, uint64_t value);

/* The value ends at its first line break. */
void info_text(struct buffer *text, const char *name, const char *value);

/* Also a second line, NAME_human. */
void info_size(struct buffer *text, const char *name, uint64_t size);
