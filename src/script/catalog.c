#include "script/catalog.h"

#include "base/hash.h"
#include "base/logger.h"

static struct bytes name_of_library(const void *library) {
    return ((const struct library *)library)->name;
}

static struct bytes name_of_function(const void *function) {
    return ((const struct function *)function)->folded_name;
}

struct catalog catalog_empty(struct interpreter *interpreter) {
    return (struct catalog){interpreter, .libraries_by_name.name_of = name_of_library,
                            .functions.name_of = name_of_function};
}

static void enter(struct catalog *catalog, struct library *library) {
    chain_append(&catalog->libraries, &library->link);
    table_insert(&catalog->libraries_by_name, library, hash_bytes(library->name));
    CHAIN_EACH (function, &library->functions, struct function, link)
        table_insert(&catalog->functions, function, hash_bytes(function->folded_name));
}

static void take_out(struct catalog *catalog, struct library *library) {
    chain_remove(&catalog->libraries, &library->link);
    table_remove(&catalog->libraries_by_name, library, hash_bytes(library->name));
    CHAIN_EACH (function, &library->functions, struct function, link)
        table_remove(&catalog->functions, function, hash_bytes(function->folded_name));
}

static void drop(struct catalog *catalog, struct library *library) {
    take_out(catalog, library);
    library_free(library, catalog->interpreter);
}

void catalog_clear(struct catalog *catalog) {
    CHAIN_EACH (library, &catalog->libraries, struct library, link)
        drop(catalog, library);
    table_clear(&catalog->libraries_by_name, NULL);
    table_clear(&catalog->functions, NULL);
    buffer_free(&catalog->room);
}

const struct function *catalog_find(struct catalog *catalog, struct bytes name) {
    const struct function *function = table_get(&catalog->functions, name);
    if (function)
        return function;
    function = table_get(&catalog->functions, library_fold_name(name, &catalog->room));
    buffer_reset(&catalog->room);
    return function;
}

/* The catalog's libraries that have a namesake in `successors`, which may be NULL, do not count. */
static bool has_place_for(const struct catalog *catalog, const struct library *library,
                          const struct catalog *successors, struct buffer *error) {
    if (!successors && table_get(&catalog->libraries_by_name, library->name)) {
        buffer_printf(error, "ERR Library '%.*s' already exists", BYTES_SHOWN(library->name));
        return false;
    }
    CHAIN_EACH (function, &library->functions, struct function, link) {
        const struct function *rival = table_get(&catalog->functions, function->folded_name);
        if (rival &&
            !(successors && table_get(&successors->libraries_by_name, rival->library->name))) {
            buffer_printf(error, "ERR Function %.*s already exists",
                          BYTES_SHOWN(function->program.name));
            return false;
        }
    }
    return true;
}

static struct library *add(struct catalog *catalog, struct bytes code, bool is_new,
                           struct buffer *error) {
    struct library *library = library_compile(catalog->interpreter, code, is_new, error);
    if (!library)
        return NULL;
    if (!has_place_for(catalog, library, NULL, error)) {
        library_free(library, catalog->interpreter);
        return NULL;
    }
    enter(catalog, library);
    return library;
}

static void drop_outdated(struct catalog *catalog, const struct library_store *store) {
    CHAIN_EACH (library, &catalog->libraries, struct library, link) {
        const struct stored_library *stored = library_store_find(store, library->name);
        if (!stored || stored->edition != library->edition)
            drop(catalog, library);
    }
}

void catalog_follow(struct catalog *catalog, const struct library_store *store) {
    /* A library that a limit has kept out may load under the new one. */
    const struct service_options *options = &catalog->interpreter->watchdog.service->options;
    if (catalog->edition == store->edition && catalog->time_limit == options->script_time_limit &&
        catalog->memory_limit == options->script_memory_limit)
        return;
    drop_outdated(catalog, store);
    CHAIN_EACH (stored, &store->all, struct stored_library, link) {
        if (table_get(&catalog->libraries_by_name, stored->name))
            continue;
        struct buffer error = {0};
        struct library *library = add(catalog, stored->code, false, &error);
        if (library)
            library->edition = stored->edition;
        else
            logger_write(LOGGER_WARNING, "The library '%.*s' is kept, but cannot be called: %s",
                         BYTES_SHOWN(stored->name), error.data);
        buffer_free(&error);
    }
    catalog->edition = store->edition;
    catalog->time_limit = options->script_time_limit;
    catalog->memory_limit = options->script_memory_limit;
}

bool shipment_add(struct shipment *shipment, struct bytes code, bool is_new, struct buffer *error) {
    const struct library *library = add(&shipment->catalog, code, is_new, error);
    if (!library)
        return false;
    library_store_put(&shipment->texts, library->name, code, NULL);
    shipment->size += library->name.size + code.size;
    return true;
}

bool shipment_fits(const struct shipment *shipment, const struct catalog *catalog,
                   enum shipment_policy policy, struct buffer *error) {
    const struct catalog *successors = policy == SHIPMENT_REPLACES ? &shipment->catalog : NULL;
    CHAIN_EACH (library, &shipment->catalog.libraries, struct library, link) {
        if (policy != SHIPMENT_FLUSHES && !has_place_for(catalog, library, successors, error))
            return false;
    }
    return true;
}

void shipment_deliver(struct shipment *shipment, struct catalog *catalog,
                      struct library_store *store, struct record *record) {
    CHAIN_EACH (library, &shipment->catalog.libraries, struct library, link) {
        library_store_put(store, library->name,
                          library_store_find(&shipment->texts, library->name)->code, record);
        library->edition = store->edition;
    }
    drop_outdated(catalog, store);
    CHAIN_EACH (library, &shipment->catalog.libraries, struct library, link) {
        take_out(&shipment->catalog, library);
        enter(catalog, library);
    }
}

void shipment_free(struct shipment *shipment) {
    catalog_clear(&shipment->catalog);
    library_store_clear(&shipment->texts, NULL);
}
