#include "txn/entries/parts.h"

bool parts_is_partitioned(const struct txn *txn, int database, struct bytes key) {
    const struct database *keys = txn->engine->databases[database];
    const struct key_draft *draft = keys->drafts.count > 0 ? table_get(&keys->drafts, key) : NULL;
    const struct object *object =
        draft && draft->owner == txn ? draft->object : table_get(&keys->objects, key);
    return space_settings(space_of(object), txn)->is_partitioned;
}
