/* Text files as editors save them. */
#pragma once

#include "base/buffer.h"

/* Reads a small file, or standard input for "-", into the empty `text`: as UTF-8 if it is UTF-16 or
 * UTF-32, without a byte-order mark, and with \n for every kind of line end. Returns NULL, or what
 * went wrong. */
const char *text_file_read(const char *path, struct buffer *text);

/* Makes `text` the contents of a file, durably and in one step. The file keeps its permissions; a
 * new one is for its owner alone. Returns NULL, or what went wrong. */
const char *text_file_replace(const char *path, struct bytes text);
