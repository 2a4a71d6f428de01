#include "txn/record/library_store.h"

#include "base/hash.h"

static struct bytes name_of(const void *library) {
    return ((const struct stored_library *)library)->name;
}

const struct stored_library *library_store_find(const struct library_store *store,
                                                struct bytes name) {
    return table_get(&store->by_name, name);
}

void library_store_describe(const struct stored_library *library, struct record *record) {
    encode_string(record_add(record, RECORD_LIBRARY), library->name);
    encode_string(&record->bytes, library->code);
}

void library_store_put(struct library_store *store, struct bytes name, struct bytes code,
                       struct record *record) {
    library_store_drop(store, name, NULL);
    struct stored_library *library = memory_alloc(sizeof *library);
    *library = (struct stored_library){
        .name = bytes_clone(name), .code = bytes_clone(code), .edition = ++store->edition};
    store->by_name.name_of = name_of;
    table_insert(&store->by_name, library, hash_bytes(name));
    chain_append(&store->all, &library->link);
    if (record)
        library_store_describe(library, record);
}

bool library_store_drop(struct library_store *store, struct bytes name, struct record *record) {
    struct stored_library *library = table_get(&store->by_name, name);
    if (!library)
        return false;
    if (record)
        encode_string(record_add(record, RECORD_DROP_LIBRARY), name);
    table_remove(&store->by_name, library, hash_bytes(name));
    chain_remove(&store->all, &library->link);
    store->edition++;
    bytes_free(library->name);
    bytes_free(library->code);
    memory_free(library);
    return true;
}

void library_store_clear(struct library_store *store, struct record *record) {
    CHAIN_EACH (library, &store->all, struct stored_library, link)
        library_store_drop(store, library->name, record);
    table_clear(&store->by_name, NULL);
}

void library_store_move(struct library_store *from, struct library_store *to) {
    CHAIN_EACH (library, &from->all, struct stored_library, link)
        library_store_put(to, library->name, library->code, NULL);
    library_store_clear(from, NULL);
}

bool library_store_replay(struct library_store *store, enum record_code code,
                          struct decoder *operands) {
    struct bytes name = decode_string(operands);
    struct bytes text = code == RECORD_LIBRARY ? decode_string(operands) : BYTES("");
    if (operands->failed)
        return false;
    if (code == RECORD_LIBRARY)
        library_store_put(store, name, text, NULL);
    else
        library_store_drop(store, name, NULL);
    return true;
}
