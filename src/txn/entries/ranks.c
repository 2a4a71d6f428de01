#include "txn/entries/ranks.h"

#include "partition/slot.h"

struct rank rank_of(const struct ordering *ordering, const struct entry *entry) {
    struct rank rank = {{.kind = SORT_MISSING}, entry->order, slot_of(entry_id(entry))};
    if (ordering->has_field)
        rank.value = sort_value_of_field(entry, ordering->field);
    return rank;
}

static int compare_within_part(bool is_descending, const struct rank *a, const struct rank *b) {
    int order = sort_value_compare(&a->value, &b->value);
    if (order == 0)
        return (a->order > b->order) - (a->order < b->order);
    bool is_reversed =
        is_descending && a->value.kind != SORT_MISSING && b->value.kind != SORT_MISSING;
    return is_reversed == (order > 0) ? -1 : 1;
}

int rank_compare(bool is_descending, const struct rank *a, const struct rank *b) {
    int order = compare_within_part(is_descending, a, b);
    return order != 0 ? order : (a->slot > b->slot) - (a->slot < b->slot);
}

enum window_place window_place(const struct window *window, const struct ordering *ordering,
                               uint64_t first_order, const struct entry *entry) {
    struct rank rank = rank_of(ordering, entry);
    int order =
        window->has_last ? compare_within_part(ordering->is_descending, &rank, &window->last) : -1;
    if (order > 0)
        return WINDOW_PAST;
    bool is_early = rank.order == first_order && rank.slot < window->first_slot;
    bool is_late = order == 0 && rank.slot > window->last.slot;
    return is_early || is_late ? WINDOW_OUTSIDE : WINDOW_INSIDE;
}
