/* A take from the first of several spaces that has a match. */
#pragma once

#include "txn/entries/selection.h"

/* Must not be moved. */
struct several_spaces {
    struct space_access *accesses; /* to those that have been looked at, each once */
    size_t count;
    struct selection selection; /* from the last of them; empty if none has a match */
};

/* If the statement may block, it waits in all of them. Free the result in any case. */
bool several_spaces_select(struct several_spaces *spaces, struct statement *statement, int database,
                           const struct bytes *keys, size_t key_count, const struct query *query);

void several_spaces_free(struct several_spaces *spaces);
