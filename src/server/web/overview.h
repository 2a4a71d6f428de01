/* The deepest of the spaces that a user may see. Its texts last until the engine next runs. */
#pragma once

#include "txn/inspect.h"

struct acl_user;
struct server;

enum { OVERVIEW_SPACES = 1000 };

struct overview {
    const struct acl_user *user;
    struct space_summary spaces[2 * OVERVIEW_SPACES]; /* the deepest first; half is room to sort */
    size_t space_count;
    size_t all_spaces;
};

/* Of all spaces. Release it with memory_free. */
struct overview *overview_take(const struct server *server, const struct acl_user *user);

/* The same in steps, for some of them. */
struct overview *overview_new(const struct acl_user *user);
void overview_add(struct overview *overview, const struct space_summary *space);
void overview_sort(struct overview *overview);
