/* The order of field values: numbers by value, then text by bytes, then the lack of a value. */
#pragma once

#include "space/entry.h"

enum sort_kind { SORT_NUMBER, SORT_TEXT, SORT_MISSING };

struct sort_value {
    long double number; /* holds every 64-bit integer and every double exactly */
    struct bytes text;
    enum sort_kind kind;
};

struct sort_value sort_value_of(struct bytes text);
struct sort_value sort_value_of_field(const struct entry *entry, struct bytes field);

static inline struct sort_value sort_value_as_text(struct bytes text) {
    return (struct sort_value){.text = text, .kind = SORT_TEXT};
}

/* False only if no number starts with these bytes. */
bool sort_value_may_begin_number(struct bytes prefix);

int sort_value_compare(const struct sort_value *a, const struct sort_value *b);

/* A number that never falls as values rise. Short text is filled up with `padding`. */
uint64_t sort_value_summary(const struct sort_value *value, uint8_t padding);

/* The order of a reply: by a field if there is one, ties and all else in write order. */
struct ordering {
    bool has_field;
    bool is_descending;
    struct bytes field;
};

/* An entry with its value of the ordering's field. */
struct ranked_entry {
    struct sort_value value;
    struct entry *entry;
};

struct ranked_entry ordering_rank(const struct ordering *ordering, struct entry *entry);

bool ordering_precedes(const struct ordering *ordering, const struct ranked_entry *a,
                       const struct ranked_entry *b);
