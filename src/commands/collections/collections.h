/* What the commands of lists, hashes, sets and sorted sets share. As in service/call.h, a function
 * that returns false has replied. */
#pragma once

#include "service/call.h"
#include "store/collection.h"

/* The positions from `first` up to but not including `end`, which is not below `first`. */
struct span {
    size_t first;
    size_t end;
};

static inline size_t span_length(struct span span) {
    return span.end - span.first;
}

/* The existing positions from `start` to `stop` inclusive; negative ones count from the end. */
struct span span_of_indexes(int64_t start, int64_t stop, size_t count);

/* Parses an integer of at least `least`, or replies "ERR" and `complaint`. */
bool collection_parse_count(struct call *call, size_t position, size_t least, const char *complaint,
                            size_t *count);

/* Parses an integer that can be negated. */
bool collection_parse_signed(struct call *call, size_t position, int64_t *value);

/* Announces a change of a collection of `type`, and then its end if nothing is left of it. */
void collection_notify(struct call *call, const struct edit *edit, enum object_type type,
                       const char *event);

/* Puts `result`, which it frees, under `key`, and replies the number of elements. NULL deletes the
 * key. */
void collection_store(struct call *call, struct bytes key, struct object *result,
                      const char *event);

/* How the elements of a reply are laid out. */
enum element_form {
    FORM_NAMES,
    FORM_FLAT_PAIRS,   /* a name and then its value or score */
    FORM_NESTED_PAIRS, /* each pair in an array */
};

/* The form of WITHSCORES and WITHVALUES, which depends on the protocol. */
enum element_form element_form(const struct reply *reply, bool with_values);

void reply_elements_header(struct reply *reply, size_t count, enum element_form form);
void reply_element(struct reply *reply, enum object_type type, struct element element,
                   enum element_form form);

/* The elements in `span`, without a header. */
void reply_span(struct reply *reply, const struct object *collection, struct span span,
                bool is_reversed, enum element_form form);

/* Whole commands on the key in argument 1: SCARD, HDEL, HSCAN and their kin. */
void collection_run_count(struct call *call, enum object_type type);
void collection_run_remove(struct call *call, enum object_type type, const char *event);
void collection_run_scan(struct call *call, enum object_type type);
