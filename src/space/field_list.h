/* The fields of an entry in the making, in the order in which they were first set. It borrows all
 * names and values, and must not be moved. */
#pragma once

#include "base/table.h"
#include "space/entry.h"

enum { FIELD_LIST_INLINE = 16 };

struct field_list {
    struct field *fields;
    size_t count;
    size_t unset_count;
    struct table by_name; /* used only past FIELD_LIST_INLINE */
    struct field room[FIELD_LIST_INLINE];
};

/* Starts with the fields of `base`, if there is one, and room for `extra` calls of field_list_set.
 */
void field_list_init(struct field_list *list, const struct entry *base, size_t extra);
void field_list_free(struct field_list *list);

bool field_list_get(const struct field_list *list, struct bytes name, struct bytes *value);
void field_list_set(struct field_list *list, struct bytes name, struct bytes value);
void field_list_unset(struct field_list *list, struct bytes name);

/* NULL if no field is left. The list can only be freed afterwards. */
struct entry *field_list_finish(struct field_list *list, const struct entry_header *header);
