#include "server/web/overview.h"

#include "server/state/server_state.h"
#include "service/acl_check.h"

#include <stdlib.h>

static int compare_spaces(const void *first, const void *second) {
    const struct space_summary *a = first;
    const struct space_summary *b = second;
    if (a->entries != b->entries)
        return a->entries > b->entries ? -1 : 1;
    return a->database != b->database ? a->database - b->database : bytes_compare(a->key, b->key);
}

void overview_sort(struct overview *overview) {
    qsort(overview->spaces, overview->space_count, sizeof *overview->spaces, compare_spaces);
    if (overview->space_count > OVERVIEW_SPACES)
        overview->space_count = OVERVIEW_SPACES;
}

void overview_add(struct overview *overview, const struct space_summary *space) {
    if (!acl_allows_key(overview->user, space->key, 0))
        return;
    if (overview->space_count == COUNT_OF(overview->spaces))
        overview_sort(overview);
    bool was_cut = overview->all_spaces > overview->space_count;
    if (!was_cut || compare_spaces(space, &overview->spaces[OVERVIEW_SPACES - 1]) < 0)
        overview->spaces[overview->space_count++] = *space;
    overview->all_spaces++;
}

static bool add_space(void *overview, const struct space_summary *space) {
    overview_add(overview, space);
    return true;
}

struct overview *overview_new(const struct acl_user *user) {
    struct overview *overview = memory_zalloc(sizeof *overview);
    overview->user = user;
    return overview;
}

struct overview *overview_take(const struct server *server, const struct acl_user *user) {
    struct overview *overview = overview_new(user);
    inspect_each_space(server->engine, add_space, overview);
    overview_sort(overview);
    return overview;
}
