/* Which entries a command on a space sees and gets, on the model. */
#pragma once

#include "claims.h"

struct search {
    struct trial *trial;
    const struct operation *operation;
    struct value view;
    enum level level;
    enum strength strength; /* of the lock that it wants on an entry */
    bool changes;
    bool is_private; /* optimistic: it takes that lock only at commit */
    bool passes_over;
    bool keeps_order;
    int limit;

    bool has_more; /* matches after those that it got */
    int count;
    const struct item *picks[MOST_ITEMS];
};

/* Works out how the command reads. False if it has failed. */
bool search_begin(struct search *search, struct trial *trial, const struct operation *operation);

/* Locks the entry of that name, and returns it or NULL. */
const struct item *search_by_id(struct search *search, int id);

/* Locks and picks the matches. */
void search_run(struct search *search);

/* Where the engine's reply has the entry; SIZE_MAX if nowhere. */
size_t search_place_in_reply(const struct search *search, const struct item *item);

/* For search.c: what others' uncommitted versions mean for a search. */

/* Turns the view into that of a dirty read. */
void rivals_add_versions(struct search *search);

/* Whether one of them matches, and comes before `last` unless that is NULL. */
enum certainty rivals_match(struct search *search, const struct item *last, bool new_only);

/* Whether they hold up the group of an entry. */
enum certainty rivals_hold_group(struct search *search, const struct item *item);

/* Whether they have taken as many of its entries as its group's limit. */
enum certainty rivals_fill_group(struct search *search, const struct item *item);

/* Whether one has changed the key as a whole, or else anything in it. */
bool rivals_change(struct trial *trial, int key, bool as_whole);
