/* An intrusive doubly linked list. A zeroed chain is empty. */
#pragma once

#include "base/memory.h"

struct link {
    struct link *next;
    struct link *previous;
};

struct chain {
    struct link *first;
    struct link *last;
};

static inline void *chain_item(const struct link *link, size_t offset) {
    return link ? (char *)link - offset : NULL;
}

/* The item that holds `link` as `member`, or NULL for no link. */
#define CHAIN_ITEM(link, type, member) ((type *)chain_item(link, offsetof(type, member)))

/* Visits every item in order. The body may remove the item that it is given, and no other. */
/* NOLINTBEGIN(bugprone-macro-parentheses): a declaration cannot have them */
#define CHAIN_EACH(item, chain, type, member)                                                      \
    for (type *item = CHAIN_ITEM((chain)->first, type, member), *item##_next = NULL;               \
         (item) && (item##_next = CHAIN_ITEM((item)->member.next, type, member), 1);               \
         (item) = item##_next)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Puts `link` before `successor`, or last if that is NULL. */
static inline void chain_insert(struct chain *chain, struct link *link, struct link *successor) {
    link->next = successor;
    link->previous = successor ? successor->previous : chain->last;
    *(link->previous ? &link->previous->next : &chain->first) = link;
    *(successor ? &successor->previous : &chain->last) = link;
}

static inline void chain_append(struct chain *chain, struct link *link) {
    chain_insert(chain, link, NULL);
}

static inline void chain_remove(struct chain *chain, struct link *link) {
    *(chain->first == link ? &chain->first : &link->previous->next) = link->next;
    *(chain->last == link ? &chain->last : &link->next->previous) = link->previous;
    *link = (struct link){0};
}
