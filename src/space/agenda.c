#include "space/agenda.h"

#include "space/indexes.h"

static int64_t first_deadline(const struct space *space) {
    return space->deadlines.count > 0 ? (int64_t)btree_at(&space->deadlines, 0).key : INT64_MAX;
}

void agenda_update(struct space *space) {
    if (!space->database)
        return;
    int64_t for_entries = space->pauses == 0 ? first_deadline(space) : INT64_MAX;
    int64_t for_indexes = indexes_next_work(space);
    int64_t time = for_entries < for_indexes ? for_entries : for_indexes;
    if (time == INT64_MAX)
        agenda_leave(space);
    else if (!heap_holds(&space->on_agenda) || space->on_agenda.key != time)
        heap_set(&space->database->agenda, &space->on_agenda, time);
}

void agenda_leave(struct space *space) {
    if (heap_holds(&space->on_agenda))
        heap_remove(&space->database->agenda, &space->on_agenda);
}

/* False for an entry that waits for no time. */
static bool find_probe(const struct entry *entry, struct btree_probe *probe) {
    struct entry_meta meta = entry_meta(entry);
    bool is_due_first = meta.due != 0 && (meta.expires == 0 || meta.due < meta.expires);
    *probe = (struct btree_probe){(uint64_t)(is_due_first ? meta.due : meta.expires),
                                  entry_compare_places, entry};
    return probe->key != 0;
}

void agenda_add_entry(struct space *space, struct entry *entry) {
    struct btree_probe probe;
    if (!find_probe(entry, &probe) || btree_find(&space->deadlines, &probe))
        return;
    btree_insert(&space->deadlines, &probe, entry);
    agenda_update(space);
}

void agenda_remove_entry(struct space *space, struct entry *entry) {
    struct btree_probe probe;
    if (find_probe(entry, &probe) && btree_remove(&space->deadlines, &probe))
        agenda_update(space);
}

struct entry *agenda_due_entry(const struct space *space, int64_t now) {
    bool is_due = space->pauses == 0 && first_deadline(space) < now;
    return is_due ? btree_at(&space->deadlines, 0).value : NULL;
}

bool agenda_has_backlog(const struct space *space, int64_t now) {
    return space->parked > 0 || first_deadline(space) < now;
}
