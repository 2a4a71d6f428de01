#include "space/field_list.h"

#include "base/hash.h"
#include "base/memory.h"

/* The value of a field that has been unset. */
static const char unset_mark;

static struct bytes name_of(const void *field) {
    return ((const struct field *)field)->name;
}

static bool is_large(const struct field_list *list) {
    return list->fields != list->room;
}

static void append(struct field_list *list, struct field field) {
    list->fields[list->count] = field;
    if (is_large(list))
        table_insert(&list->by_name, &list->fields[list->count], hash_bytes(field.name));
    list->count++;
}

void field_list_init(struct field_list *list, const struct entry *base, size_t extra) {
    struct field_reader reader = base ? entry_fields(base) : (struct field_reader){0};
    size_t most = reader.remaining + extra;
    list->fields =
        most > FIELD_LIST_INLINE ? memory_alloc(most * sizeof *list->fields) : list->room;
    list->count = list->unset_count = 0;
    list->by_name = (struct table){.name_of = name_of};
    struct field field;
    while (field_next(&reader, &field))
        append(list, field);
}

void field_list_free(struct field_list *list) {
    if (!is_large(list))
        return;
    table_clear(&list->by_name, NULL);
    memory_free(list->fields);
}

static struct field *find(const struct field_list *list, struct bytes name) {
    if (is_large(list))
        return table_get(&list->by_name, name);
    for (size_t i = 0; i < list->count; i++) {
        if (bytes_equal(list->fields[i].name, name) && list->fields[i].value.data != &unset_mark)
            return &list->fields[i];
    }
    return NULL;
}

bool field_list_get(const struct field_list *list, struct bytes name, struct bytes *value) {
    const struct field *field = find(list, name);
    if (field)
        *value = field->value;
    return field != NULL;
}

void field_list_set(struct field_list *list, struct bytes name, struct bytes value) {
    struct field *field = find(list, name);
    if (field)
        field->value = value;
    else
        append(list, (struct field){name, value});
}

void field_list_unset(struct field_list *list, struct bytes name) {
    struct field *field = find(list, name);
    if (!field)
        return;
    if (is_large(list))
        table_remove(&list->by_name, field, hash_bytes(name));
    field->value.data = &unset_mark;
    list->unset_count++;
}

struct entry *field_list_finish(struct field_list *list, const struct entry_header *header) {
    size_t kept = list->count;
    if (list->unset_count > 0) {
        kept = 0;
        for (size_t i = 0; i < list->count; i++) {
            if (list->fields[i].value.data != &unset_mark)
                list->fields[kept++] = list->fields[i];
        }
    }
    return kept > 0 ? entry_new(header, list->fields, kept) : NULL;
}
