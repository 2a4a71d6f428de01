/* Lines of words with shell-like quoting, as in inline requests and configuration files. */
#pragma once

#include "base/buffer.h"

/* A zeroed list is empty. */
struct words {
    struct bytes *items;
    size_t count;
    size_t capacity;
};

void words_grow(struct words *words);
void words_free(struct words *words);

static inline void words_add(struct words *words, struct bytes word) {
    if (words->count == words->capacity)
        words_grow(words);
    words->items[words->count++] = word;
}

/* Adds the words of `line`. They point into `storage`, whose former contents are dropped, and each
 * is followed by a NUL. "Double quotes" take \n \r \t \b \a \xHH and \ before any other character;
 * 'single quotes' only \'. False, with nothing added, if a quote is left open or runs into text. */
bool words_split(struct words *words, struct bytes line, struct buffer *storage);

/* Appends `word` in double quotes, as printable ASCII that words_split reads back. */
void words_quote(struct buffer *target, struct bytes word);

/* Whether it has a space, a quote, or a byte that is not printable ASCII. */
bool words_need_quotes(struct bytes word);
