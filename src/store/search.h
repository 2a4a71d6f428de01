/* Binary search in a collection of either layout. Private to the store. */
#pragma once

#include "store/collection.h"

typedef bool element_test(const void *context, struct element element);

/* The number of elements that pass `is_before`, all of which come before those that do not. */
static inline size_t search_count_before(const struct object *collection, element_test *is_before,
                                         const void *context) {
    size_t low = 0;
    size_t high = collection_count(collection);
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (is_before(context, collection_at(collection, middle)))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
