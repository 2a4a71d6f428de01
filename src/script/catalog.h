/* A set of compiled libraries, in which no two libraries or functions have one name. */
#pragma once

#include "script/library.h"

struct catalog {
    struct interpreter *interpreter;
    struct chain libraries;
    struct table libraries_by_name;
    struct table functions;
    struct buffer room;
    /* The store's and the service's, when catalog_follow last looked. */
    uint64_t edition;
    int64_t time_limit;
    int64_t memory_limit;
};

struct catalog catalog_empty(struct interpreter *interpreter);
void catalog_clear(struct catalog *catalog);

/* Ignores case. NULL if there is none. */
const struct function *catalog_find(struct catalog *catalog, struct bytes name);

/* Makes the catalog that of the store, which a replay may have changed. Not within a run. */
void catalog_follow(struct catalog *catalog, const struct library_store *store);

/* Libraries that are to be stored together, or not at all. */
struct shipment {
    struct catalog catalog;
    struct library_store texts;
    size_t size;
};

enum shipment_policy { SHIPMENT_APPENDS, SHIPMENT_REPLACES, SHIPMENT_FLUSHES };

/* These two return false with the error appended. */
bool shipment_add(struct shipment *shipment, struct bytes code, bool is_new, struct buffer *error);
bool shipment_fits(const struct shipment *shipment, const struct catalog *catalog,
                   enum shipment_policy policy, struct buffer *error);

/* Moves all of it into the store, and into the catalog that follows the store. */
void shipment_deliver(struct shipment *shipment, struct catalog *catalog,
                      struct library_store *store, struct record *record);

void shipment_free(struct shipment *shipment);
