#include "txn/entries/several_spaces.h"

#include "base/hash.h"
#include "txn/entries/match_waits.h"

static struct bytes key_of(const void *access) {
    return ((const struct space_access *)access)->key;
}

/* While it waits for a lock in the last space, a match in an earlier one would serve it too. */
static void keep_looking(const struct several_spaces *spaces, const struct query *query) {
    const struct statement *statement = spaces->accesses->statement;
    if (statement->state != STATEMENT_WAITING || statement->wait != WAIT_LOCK ||
        statement->style == RUN_BATCH)
        return;
    for (size_t i = 0; i + 1 < spaces->count; i++)
        match_waits_enter(&spaces->accesses[i], query);
}

bool several_spaces_select(struct several_spaces *spaces, struct statement *statement, int database,
                           const struct bytes *keys, size_t key_count, const struct query *query) {
    spaces->accesses = memory_alloc(key_count * sizeof *spaces->accesses);
    spaces->count = 0;
    selection_init(&spaces->selection);
    struct table seen = {.name_of = key_of};
    struct lock *yield_to = NULL;
    bool goes_on = true;
    for (size_t i = 0; i < key_count && goes_on && spaces->selection.count == 0; i++) {
        if (table_get(&seen, keys[i]))
            continue;
        struct space_access *access = &spaces->accesses[spaces->count++];
        goes_on = space_access_open(access, statement, database, keys[i], USE_CHANGE) &&
                  selection_try(&spaces->selection, access, query, &yield_to);
        table_insert(&seen, access, hash_bytes(keys[i]));
    }
    table_clear(&seen, NULL);
    if (!goes_on)
        keep_looking(spaces, query);
    else if (spaces->selection.count == 0 && statement_may_block(statement))
        return match_waits_begin(spaces->accesses, spaces->count, query, yield_to);
    return goes_on;
}

void several_spaces_free(struct several_spaces *spaces) {
    selection_free(&spaces->selection);
    memory_free(spaces->accesses);
}
