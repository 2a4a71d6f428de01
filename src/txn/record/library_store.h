/* The libraries of functions, as text that the engine keeps and never looks into. */
#pragma once

#include "base/chain.h"
#include "base/table.h"
#include "txn/record/record.h"

struct stored_library {
    struct link link;
    struct bytes name;
    struct bytes code;
    uint64_t edition; /* the store's, when this was put */
};

/* A zeroed one is empty. */
struct library_store {
    struct table by_name;
    struct chain all; /* oldest first */
    uint64_t edition; /* grows with every change */
};

const struct stored_library *library_store_find(const struct library_store *store,
                                                struct bytes name);

/* Each describes its change in `record`, unless that is NULL. The first replaces a library of that
 * name, and the second returns whether there was one. */
void library_store_put(struct library_store *store, struct bytes name, struct bytes code,
                       struct record *record);
bool library_store_drop(struct library_store *store, struct bytes name, struct record *record);
void library_store_clear(struct library_store *store, struct record *record);

/* Without a record. */
void library_store_move(struct library_store *from, struct library_store *to);

void library_store_describe(const struct stored_library *library, struct record *record);

/* Repeats LIBRARY or DROP_LIBRARY. */
bool library_store_replay(struct library_store *store, enum record_code code,
                          struct decoder *operands);
