#include "space/sort_value.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

_Static_assert(LDBL_MANT_DIG >= 64, "long double must hold every 64-bit integer");

enum { SUMMARY_BITS = 62, SUMMARY_TEXT_BYTES = 7 };

/* Moves past a run of digits, and returns whether there was one. */
static bool skip_digits(struct bytes text, size_t *position) {
    size_t start = *position;
    while (*position < text.size && text.data[*position] >= '0' && text.data[*position] <= '9')
        ++*position;
    return *position > start;
}

static bool skip_any(struct bytes text, size_t *position, char one, char other) {
    bool found =
        *position < text.size && (text.data[*position] == one || text.data[*position] == other);
    *position += found;
    return found;
}

static bool parse_integer(struct bytes text, long double *number) {
    bool is_negative = text.data[0] == '-';
    uint64_t magnitude = 0;
    for (size_t i = is_negative; i < text.size; i++) {
        if (__builtin_mul_overflow(magnitude, 10, &magnitude) ||
            __builtin_add_overflow(magnitude, (unsigned)(text.data[i] - '0'), &magnitude))
            return false;
    }
    *number = is_negative ? -(long double)magnitude : (long double)magnitude;
    return true;
}

static bool parse_double(struct bytes text, long double *number) {
    char room[64];
    double value = 0;
    if (text.size < sizeof room) {
        *bytes_put(room, text) = '\0';
        value = strtod(room, NULL);
    } else {
        struct bytes copy = bytes_clone(text);
        value = strtod(copy.data, NULL);
        bytes_free(copy);
    }
    *number = value;
    return isfinite(value);
}

static bool parse_number(struct bytes text, long double *number) {
    size_t position = 0;
    skip_any(text, &position, '-', '-');
    if (!skip_digits(text, &position))
        return false;
    if (position == text.size && parse_integer(text, number))
        return true;
    if (skip_any(text, &position, '.', '.') && !skip_digits(text, &position))
        return false;
    if (skip_any(text, &position, 'e', 'E')) {
        skip_any(text, &position, '+', '-');
        if (!skip_digits(text, &position))
            return false;
    }
    return position == text.size && parse_double(text, number);
}

bool sort_value_may_begin_number(struct bytes prefix) {
    size_t position = 0;
    skip_any(prefix, &position, '-', '-');
    bool has_digits = skip_digits(prefix, &position);
    if (has_digits && skip_any(prefix, &position, '.', '.'))
        has_digits = skip_digits(prefix, &position);
    if (has_digits && skip_any(prefix, &position, 'e', 'E')) {
        skip_any(prefix, &position, '+', '-');
        skip_digits(prefix, &position);
    }
    return position == prefix.size;
}

struct sort_value sort_value_of(struct bytes text) {
    struct sort_value value = {.text = text};
    value.kind = parse_number(text, &value.number) ? SORT_NUMBER : SORT_TEXT;
    return value;
}

struct sort_value sort_value_of_field(const struct entry *entry, struct bytes field) {
    struct bytes text;
    return entry_get(entry, field, &text) ? sort_value_of(text)
                                          : (struct sort_value){.kind = SORT_MISSING};
}

int sort_value_compare(const struct sort_value *a, const struct sort_value *b) {
    if (a->kind != b->kind)
        return a->kind < b->kind ? -1 : 1;
    if (a->kind == SORT_NUMBER)
        return (a->number > b->number) - (a->number < b->number);
    return a->kind == SORT_TEXT ? bytes_compare(a->text, b->text) : 0;
}

uint64_t sort_value_summary(const struct sort_value *value, uint8_t padding) {
    uint64_t bits = 0;
    if (value->kind == SORT_NUMBER) {
        double rounded = (double)value->number + 0.0; /* which turns -0 into 0 */
        memcpy(&bits, &rounded, sizeof bits);
        bits = (rounded < 0 ? ~bits : bits | UINT64_C(1) << 63) >> (64 - SUMMARY_BITS);
    } else if (value->kind == SORT_TEXT) {
        for (size_t i = 0; i < SUMMARY_TEXT_BYTES; i++)
            bits = bits << 8 | (i < value->text.size ? (uint8_t)value->text.data[i] : padding);
    }
    return (uint64_t)value->kind << SUMMARY_BITS | bits;
}

struct ranked_entry ordering_rank(const struct ordering *ordering, struct entry *entry) {
    struct ranked_entry ranked = {.value.kind = SORT_MISSING, .entry = entry};
    if (entry && ordering->has_field)
        ranked.value = sort_value_of_field(entry, ordering->field);
    return ranked;
}

bool ordering_precedes(const struct ordering *ordering, const struct ranked_entry *a,
                       const struct ranked_entry *b) {
    int order = sort_value_compare(&a->value, &b->value);
    if (order == 0)
        return a->entry->order < b->entry->order;
    bool is_reversed =
        ordering->is_descending && a->value.kind != SORT_MISSING && b->value.kind != SORT_MISSING;
    return is_reversed ? order > 0 : order < 0;
}
