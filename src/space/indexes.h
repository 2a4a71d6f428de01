/* The indexes of a space: those that were declared, and those that it makes for itself. */
#pragma once

#include "space/index.h"
#include "space/space.h"

enum { MAX_DECLARED_INDEXES = 32, MAX_AUTOMATIC_INDEXES = 8 };

struct index *indexes_find(const struct space *space, const struct index_fields *fields);
size_t indexes_count(const struct space *space, bool declared);

/* Finds the index, or starts building an automatic one. A small one is ready at once. */
struct index *indexes_open(struct space *space, const struct index_fields *fields, int64_t now);

/* The same, unless the space has its share of automatic indexes and all of them are in use. */
void indexes_suggest(struct space *space, const struct index_fields *fields, int64_t now);

void indexes_declare(struct space *space, const struct index_fields *fields, int64_t now);
void indexes_drop(struct space *space, struct index *index);

/* Builds more of an index for want of which a query has gone through `wasted` entries in vain. */
void indexes_hurry(struct space *space, struct index *index, size_t wasted);

/* When indexes_work is next needed; INT64_MAX for never. */
int64_t indexes_next_work(const struct space *space);

/* Builds a slice, and drops automatic indexes that have fallen out of use. */
void indexes_work(struct space *space, int64_t now);
