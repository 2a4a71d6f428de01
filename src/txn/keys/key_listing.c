/* All keys of a database, as a statement sees them. */
#include "base/hash.h"
#include "txn/isolation/key_view.h"
#include "txn/keys/keys.h"

enum { RANDOM_TRIES = 64 };

struct listing {
    struct statement *statement;
    struct database *database;
    object_visitor *visit;
    void *context;
};

static void visit_committed(void *context, void *item) {
    const struct listing *listing = context;
    const struct object *object = item;
    if (listing->database->drafts.count > 0 || object->has_deadline || object->type == TYPE_SPACE ||
        object_fields_due(object) != NO_DEADLINE)
        object = keys_find(listing->statement, listing->database->number, object_key(object));
    if (object)
        listing->visit(listing->context, object);
}

static void visit_if_new(void *context, void *item) {
    const struct listing *listing = context;
    const struct key_draft *draft = item;
    struct bytes key = key_draft_key(draft);
    if (database_find(listing->database, key, draft->hash))
        return;
    const struct object *object = keys_find(listing->statement, listing->database->number, key);
    if (object)
        listing->visit(listing->context, object);
}

static bool may_see_drafts(const struct statement *statement) {
    return statement->txn->undo_count > 0 || statement_reads_dirty(statement);
}

uint64_t keys_scan(struct statement *statement, int database, uint64_t cursor,
                   object_visitor *visit, void *context) {
    struct listing listing = {statement, statement->engine->databases[database], visit, context};
    if (cursor == 0 && may_see_drafts(statement))
        table_each(&listing.database->drafts, visit_if_new, &listing);
    return table_scan(&listing.database->objects, cursor, visit_committed, &listing);
}

/* Corrects a count of what is committed, at the keys where a statement may see otherwise. */
struct census {
    struct statement *statement;
    struct database *database;
    size_t count;
    struct table spaces; /* those seen so far */
};

static void recount(struct census *census, struct bytes key) {
    const struct object *committed = table_get(&census->database->objects, key);
    const struct space *space = space_of(committed);
    census->count -= committed && !(space && space->is_hollow);
    census->count += keys_find(census->statement, census->database->number, key) != NULL;
}

static bool is_locked(const struct census *census, struct bytes key) {
    return locking_key(census->statement, census->database->number, key) != NULL;
}

static void recount_locked(void *census, void *lock) {
    recount(census, lock_name(lock));
}

static void recount_drafted(void *census, void *draft) {
    if (!is_locked(census, key_draft_key(draft)))
        recount(census, key_draft_key(draft));
}

static struct bytes space_name(const void *space) {
    return ((const struct space *)space)->key;
}

/* A batch on its own has drafts without locks. */
static void recount_unlocked_spaces(struct census *census) {
    const struct txn *txn = census->statement->txn;
    for (size_t i = 0; i < txn->undo_count; i++) {
        const struct undo *undo = &txn->undo[i];
        struct space *space = undo->kind == UNDO_DEFINED ? undo->space : NULL;
        space = undo->kind == UNDO_ENTRY_OPENED ? undo->entry_draft->space : space;
        if (!space || space->database != census->database || is_locked(census, space->key) ||
            table_get(&census->database->drafts, space->key) ||
            table_get(&census->spaces, space->key))
            continue;
        table_insert(&census->spaces, space, hash_bytes(space->key));
        recount(census, space->key);
    }
    table_clear(&census->spaces, NULL);
}

size_t keys_count(struct statement *statement, int database) {
    struct census census = {statement, statement->engine->databases[database],
                            .spaces.name_of = space_name};
    census.count = census.database->objects.count - census.database->hollow;
    bool has_kept_keys = census.database->expiring > census.database->deadlines.count ||
                         census.database->expiring_hashes > census.database->field_deadlines.count;
    if (!has_kept_keys && !may_see_drafts(statement))
        return census.count;
    table_each(&statement->engine->locks.keys[database], recount_locked, &census);
    if (statement->is_probing) {
        table_each(&census.database->drafts, recount_drafted, &census);
        recount_unlocked_spaces(&census);
    }
    return census.count;
}

static void keep_object(void *context, const struct object *object) {
    *(const struct object **)context = object;
}

const struct object *keys_random(struct statement *statement, int database, struct random *random) {
    const struct object *found = NULL;
    struct listing listing = {statement, statement->engine->databases[database], keep_object,
                              (void *)&found};
    size_t committed = listing.database->objects.count;
    size_t drafts = may_see_drafts(statement) ? listing.database->drafts.count : 0;
    for (int i = 0; i < RANDOM_TRIES && !found && committed + drafts > 0; i++) {
        if (random_below(random, committed + drafts) < committed)
            visit_committed(&listing, table_random(&listing.database->objects, random));
        else
            visit_if_new(&listing, table_random(&listing.database->drafts, random));
    }
    for (uint64_t cursor = 0; !found;) {
        cursor = keys_scan(statement, database, cursor, keep_object, (void *)&found);
        if (cursor == 0)
            break;
    }
    return found;
}
