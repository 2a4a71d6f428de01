/* All that a restart has to keep of an engine, as sorted lines of text. It is read from the
 * engine's structures, and owes nothing to the code that writes records. */
#pragma once

#include "txn/engine.h"

struct facts {
    int64_t time;
    struct buffer *lines;
    size_t count;
    size_t capacity;
};

/* Delays that end before `time` count as over. */
struct facts facts_of(const struct engine *engine, int64_t time);

/* Prints the lines that only one of them has. */
bool facts_agree(const struct facts *live, const struct facts *replayed);

/* Leaves it empty. */
void facts_free(struct facts *facts);
