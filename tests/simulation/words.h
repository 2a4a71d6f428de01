/* Commands and replies as lines of words, such as "[a [n 1]]". An error is just its "-CODE". */
#pragma once

#include "base/buffer.h"

#include <stdint.h>

void words_add(struct buffer *line, struct bytes word);
void words_add_number(struct buffer *line, int64_t number);

static inline void words_add_text(struct buffer *line, const char *word) {
    words_add(line, bytes_of(word));
}

static inline void words_open(struct buffer *line) {
    words_add(line, BYTES("["));
}

static inline void words_close(struct buffer *line) {
    buffer_append_byte(line, ']');
}

/* Adds one whole reply in RESP2, none of whose values holds a line break. Of a bulk string, only
 * the first word counts. */
void words_add_reply(struct buffer *line, struct bytes reply);

static inline bool words_are_error(struct bytes line) {
    return line.size > 1 && line.data[0] == '-' && line.data[1] >= 'A';
}

/* The word that `text` starts with. */
struct bytes words_first(struct bytes text);

/* An element of the array that `line` is; empty if it has no such one. */
struct bytes words_element(struct bytes line, int index);

/* Whether `line` is `pattern`, in which each "?" stands for a word that goes into `blanks`. */
bool words_match(struct bytes pattern, struct bytes line, struct bytes *blanks);
