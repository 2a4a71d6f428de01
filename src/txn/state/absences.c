#include "txn/state/absences.h"

#include "base/hash.h"
#include "txn/state/read_set.h"

struct absence {
    struct table *table;
    struct chain readers;
    size_t id_size;
    char id[];
};

static struct bytes absence_id(const void *item) {
    const struct absence *absence = item;
    return (struct bytes){absence->id, absence->id_size};
}

void absences_add(struct space *space, struct read_set_entry *seen) {
    struct bytes id = read_set_id(seen);
    space->absences.name_of = absence_id;
    struct absence *absence = table_get(&space->absences, id);
    if (!absence) {
        absence = memory_alloc(sizeof *absence + id.size);
        *absence = (struct absence){.table = &space->absences, .id_size = id.size};
        bytes_put(absence->id, id);
        table_insert(&space->absences, absence, hash_bytes(id));
    }
    chain_append(&absence->readers, &seen->in_absence);
    seen->absence = absence;
}

void absences_remove(struct read_set_entry *seen) {
    struct absence *absence = seen->absence;
    if (!absence)
        return;
    seen->absence = NULL;
    chain_remove(&absence->readers, &seen->in_absence);
    if (absence->readers.first)
        return;
    table_remove(absence->table, absence, hash_bytes(absence_id(absence)));
    memory_free(absence);
}

void absences_end(struct space *space, struct bytes id) {
    const struct absence *absence = table_get(&space->absences, id);
    if (!absence)
        return;
    CHAIN_EACH (seen, &absence->readers, struct read_set_entry, in_absence) {
        seen->version = UINT64_MAX;
        absences_remove(seen);
    }
}
