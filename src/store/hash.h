/* Hashes, whose fields may have deadlines.
 *
 * A field whose time is up lies in the hash until it is removed, and store/collection.h still shows
 * it. What is here does not: it takes a *horizon*, a Unix time, and a field whose deadline is
 * before that has *lapsed*. Under a horizon of 0 none has. An edit carries its own. */
#pragma once

#include "store/collection.h"

/* As in Redis. */
#define HASH_LAST_DEADLINE ((INT64_C(1) << 46) - 1)

struct hash_view {
    const struct object *object; /* or NULL */
    int64_t horizon;
};

static inline struct hash_view hash_view_of(const struct edit *edit) {
    return (struct hash_view){edit->object, edit->horizon};
}

static inline bool field_has_lapsed(struct element field, int64_t horizon) {
    return field.deadline != NO_DEADLINE && field.deadline < horizon;
}

/* Whether an object of any type is a hash in which a field has lapsed. O(1). */
static inline bool hash_has_lapsed_fields(const struct object *object, int64_t horizon) {
    int64_t due = object ? object_fields_due(object) : NO_DEADLINE;
    return due != NO_DEADLINE && due < horizon;
}

/* Both O(log n). */
size_t hash_count_lapsed(struct hash_view hash);
size_t hash_count(struct hash_view hash);

/* The first deadline of a field that has not lapsed, or NO_DEADLINE. O(log n). */
int64_t hash_next_deadline(struct hash_view hash);

/* Whether the field is there. If so, `element` is set. */
static inline bool hash_find(struct hash_view hash, struct bytes field, struct element *element) {
    return collection_find(hash.object, field, element) &&
           !field_has_lapsed(*element, hash.horizon);
}

/* A nameless hash of the fields that have not lapsed, for the caller to free; NULL if there are
 * none. */
struct object *hash_copy(struct hash_view hash);

/* Returns whether the field is new. Counts as a change even if the field had that value. The field
 * gets the element's deadline, or none. */
bool hash_put_element(struct edit *edit, struct element field);

static inline bool hash_put(struct edit *edit, struct bytes field, struct bytes value) {
    return hash_put_element(edit, (struct element){field, value});
}

/* The field must be there. NO_DEADLINE takes its deadline away. */
void hash_set_deadline(struct edit *edit, struct bytes field, int64_t deadline);

/* Returns whether it was there. The key goes with its last field that has not lapsed. */
bool hash_remove(struct edit *edit, struct bytes field);

/* Removes up to `most` lapsed fields, and returns how many. If all have lapsed it removes the key
 * instead, however many they are. */
size_t hash_remove_lapsed(struct edit *edit, size_t most);
