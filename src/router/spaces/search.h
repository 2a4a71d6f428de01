/* A READ, TAKE, CHANGE, COUNT, SCAN or BROWSE without an ID, in all parts of a PARTITIONED space.
 * For this folder. What returns false has failed the errand, or found that it must start again. */
#pragma once

#include "router/spaces/vigil.h"

enum search_kind {
    SEARCH_READ,
    SEARCH_COUNT,
    SEARCH_SCAN,
    SEARCH_BROWSE,
    SEARCH_TAKE,
    SEARCH_CHANGE
};

struct search {
    struct errand *errand;
    struct vigil *vigil;
    struct parts parts;

    /* What each part is sent, and what that asks for. */
    size_t argc;
    const struct bytes *argv;
    enum search_kind kind;
    size_t limit;
    enum level level; /* named or inherited */
    bool has_count;
    bool has_conditions;
    bool has_ordering;
    bool is_descending;
    bool passes; /* over locked matches */
    bool says_if_exists;
    bool is_stable;
    bool blocks;
    int64_t timeout;
    bool throws;      /* THROW_PARTIAL_FAILURE */
    bool is_tolerant; /* it goes on without a part that is out of reach */
    unsigned first_slot;

    /* What it has found. */
    size_t count;
    struct buffer entries; /* as they are replied */
    struct remote *missing;
    bool has_more;
    bool ends_in_tie; /* the next entry may have the same write order as the last */
    struct rank last;
};

/* Reads the options, which begin at `first`; only those in `taken` are allowed. `kind`, `argc` and
 * `argv` are set. `order` is the request, for errors. */
bool search_parse(struct search *search, const struct order *order, size_t first, option_set taken);

/* One attempt in all parts. */
bool search_attempt(struct search *search);

/* As READ and TAKE reply. */
void search_reply(const struct search *search, struct reply *reply);

static inline bool search_changes(const struct search *search) {
    return search->kind >= SEARCH_TAKE;
}

/* Whether the order of the reply holds across the parts. */
static inline bool search_is_ranked(const struct search *search) {
    return search->has_ordering || search->kind == SEARCH_SCAN || search->kind == SEARCH_BROWSE ||
           (search->level == LEVEL_SERIALIZABLE && !search->passes && search->kind != SEARCH_COUNT);
}

/* Whether its steps leave something that a failure must take back. */
static inline bool search_leaves_traces(const struct search *search) {
    return search_changes(search) || search->errand->txn != 0 || search->errand->depth > 0;
}

void search_forget(struct search *search);

/* Whether it is to go on without that part. */
bool search_skips(struct search *search, struct remote *remote);

struct post *search_find_claim(const struct search *search, const struct remote *remote);
bool search_run(struct search *search, struct remote *remote, struct manner manner,
                struct bytes *reply);

/* The two ways to make an attempt: sweep.c if it is not ranked, and merge.c if it is. */
bool search_sweep(struct search *search);
bool search_merge(struct search *search);

/* Tries only for free matches, in parts that are at hand. The limit is 1. */
bool search_glance(struct search *search);
