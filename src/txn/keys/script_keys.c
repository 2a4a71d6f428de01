#include "txn/keys/script_keys.h"

#include "txn/isolation/key_view.h"

#include <stdlib.h>

bool script_keys_await(struct statement *statement, int database, struct bytes key) {
    statement->policy = statement->inherited;
    statement->policy.level = LEVEL_UNNAMED;
    statement->writes = true;
    return keys_is_space(statement, database, key) ||
           keys_lock(statement, database, key, KEY_WRITE);
}

struct key_list {
    struct bytes *keys;
    size_t count;
    size_t capacity;
};

static void note_key(void *context, const struct object *object) {
    struct key_list *list = context;
    list->keys = memory_grow(list->keys, &list->capacity, list->count + 1, sizeof *list->keys);
    list->keys[list->count++] = object_key(object);
}

static int compare_keys(const void *a, const void *b) {
    return bytes_compare(*(const struct bytes *)a, *(const struct bytes *)b);
}

/* Sorted, so that the order of locks and of new versions does not depend on the table's layout. */
static void list_keys(struct statement *statement, int database, struct buffer *names) {
    struct key_list list = {0};
    uint64_t cursor = 0;
    do
        cursor = keys_scan(statement, database, cursor, note_key, &list);
    while (cursor != 0);
    if (list.count > 1)
        qsort(list.keys, list.count, sizeof *list.keys, compare_keys);
    for (size_t i = 0; i < list.count; i++)
        encode_string(names, list.keys[i]);
    memory_free(list.keys);
}

static bool lock_each(struct statement *statement, int database, struct bytes names) {
    for (struct decoder list = {names}; list.rest.size > 0;) {
        if (!keys_lock(statement, database, decode_string(&list), KEY_WRITE))
            return false;
    }
    return true;
}

bool script_keys_flush(struct statement *statement, int database) {
    struct buffer names = {0};
    list_keys(statement, database, &names);
    bool is_locked = lock_each(statement, database, buffer_bytes(&names));
    for (struct decoder list = {buffer_bytes(&names)}; is_locked && list.rest.size > 0;) {
        struct edit edit;
        keys_edit(statement, database, decode_string(&list), &edit);
        edit_delete(&edit);
    }
    buffer_free(&names);
    return is_locked;
}

/* A name that is neither in use nor locked, in `name`. */
static void find_spare_name(struct statement *statement, int first, int second,
                            struct buffer *name) {
    for (size_t number = 0;; number++) {
        name->size = 0;
        buffer_printf(name, "swapdb:%zu", number);
        struct bytes key = buffer_bytes(name);
        if (!key_view_locate(statement, first, key).object && !locking_key(statement, first, key) &&
            !keys_find(statement, second, key))
            return;
    }
}

bool script_keys_swap(struct statement *statement, int first, int second) {
    struct buffer names = {0};
    struct buffer spare = {0};
    list_keys(statement, first, &names);
    size_t in_first = names.size;
    list_keys(statement, second, &names);
    find_spare_name(statement, first, second, &spare);
    bool is_locked = lock_each(statement, first, buffer_bytes(&names)) &&
                     lock_each(statement, second, buffer_bytes(&names));
    /* The second list must lose the names that the first has, before anything moves. */
    struct buffer all = {0};
    for (struct decoder list = {buffer_bytes(&names)}; is_locked && list.rest.size > 0;) {
        bool is_of_first = names.size - list.rest.size < in_first;
        struct bytes key = decode_string(&list);
        if (is_of_first || !keys_find(statement, first, key))
            encode_string(&all, key);
    }
    for (struct decoder list = {buffer_bytes(&all)}; list.rest.size > 0;) {
        struct bytes key = decode_string(&list);
        keys_rename(statement, first, key, first, buffer_bytes(&spare));
        keys_rename(statement, second, key, first, key);
        keys_rename(statement, first, buffer_bytes(&spare), second, key);
    }
    buffer_free(&all);
    buffer_free(&spare);
    buffer_free(&names);
    return is_locked;
}
