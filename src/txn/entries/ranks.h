/* The order of entries across the parts of a space. It is that of one space, with ties broken by
 * the slot of the id: all of that stays as it is when an entry moves to another partition. */
#pragma once

#include "space/sort_value.h"

struct rank {
    struct sort_value value; /* of the ordering's field; SORT_MISSING if it has none */
    uint64_t order;
    unsigned slot;
};

/* The stretch of that order which a query of one part is to keep to. */
struct window {
    unsigned first_slot; /* of the entries at the query's `first_order` */
    bool has_last;
    struct rank last;
    bool keeps_ties; /* the limit does not fall between entries of one write order */
};

enum window_place { WINDOW_INSIDE, WINDOW_OUTSIDE, WINDOW_PAST };

/* It borrows from the entry. */
struct rank rank_of(const struct ordering *ordering, const struct entry *entry);

int rank_compare(bool is_descending, const struct rank *a, const struct rank *b);

/* WINDOW_PAST says that a walk of one part will find nothing more inside. */
enum window_place window_place(const struct window *window, const struct ordering *ordering,
                               uint64_t first_order, const struct entry *entry);
