#include "space/agenda.h"

#include "space/indexes.h"

static int64_t first_deadline(const struct space *space) {
    return space->deadlines.count > 0 ? (int64_t)btree_at(&space->deadlines, 0).key : INT64_MAX;
}

void agenda_update(struct space *space) {
    if (!space->database)
        return;
    if (space->retry_position >= space->parked.count)
        space->retry_position = SIZE_MAX;
    int64_t for_entries = space->retry_position == SIZE_MAX ? first_deadline(space) : 0;
    int64_t for_indexes = indexes_next_work(space);
    int64_t time = for_entries < for_indexes ? for_entries : for_indexes;
    if (space->stuck.entries.count > 0 && space->stuck.retry_at < time)
        time = space->stuck.retry_at;
    if (time == INT64_MAX)
        agenda_leave(space);
    else if (!heap_holds(&space->on_agenda) || space->on_agenda.key != time)
        heap_set(&space->database->agenda, &space->on_agenda, time);
}

void agenda_leave(struct space *space) {
    if (heap_holds(&space->on_agenda))
        heap_remove(&space->database->agenda, &space->on_agenda);
}

static int64_t next_time(const struct entry *entry) {
    if (!lane_is_committed(entry->lane))
        return entry_delay_end(entry);
    struct entry_meta meta = entry_meta(entry);
    bool is_due_first = meta.due != 0 && (meta.expires == 0 || meta.due < meta.expires);
    return is_due_first ? meta.due : meta.expires;
}

/* False for an entry that waits for no time. */
static bool find_probe(const struct entry *entry, struct btree_probe *probe) {
    *probe = (struct btree_probe){(uint64_t)next_time(entry), entry_compare_places, entry};
    return probe->key != 0;
}

void agenda_add_entry(struct space *space, struct entry *entry) {
    struct btree_probe probe;
    if (!find_probe(entry, &probe) || btree_find(&space->deadlines, &probe))
        return;
    btree_insert(&space->deadlines, &probe, entry);
    agenda_update(space);
}

static bool remove_parked(struct space *space, const struct btree_probe *probe) {
    if (!btree_remove(&space->parked, probe))
        return false;
    if (space->retry_position > 0 && space->retry_position != SIZE_MAX)
        space->retry_position--;
    return true;
}

void agenda_remove_entry(struct space *space, struct entry *entry) {
    struct btree_probe probe;
    if (find_probe(entry, &probe) &&
        (btree_remove(&space->deadlines, &probe) || remove_parked(space, &probe) ||
         btree_remove(&space->stuck.entries, &probe)))
        agenda_update(space);
}

struct entry *agenda_due_entry(const struct space *space, int64_t now) {
    if (space->retry_position < space->parked.count)
        return btree_at(&space->parked, space->retry_position).value;
    return first_deadline(space) < now ? btree_at(&space->deadlines, 0).value : NULL;
}

void agenda_park(struct space *space, struct entry *entry) {
    struct btree_probe probe;
    find_probe(entry, &probe);
    if (btree_remove(&space->deadlines, &probe))
        btree_insert(&space->parked, &probe, entry);
    else
        space->retry_position++;
    agenda_update(space);
}

void agenda_unpark(struct space *space, struct entry *entry) {
    struct btree_probe probe;
    if (find_probe(entry, &probe) && remove_parked(space, &probe))
        agenda_add_entry(space, entry);
}

void agenda_retry(struct space *space) {
    space->retry_position = 0;
    agenda_update(space);
}

void agenda_mark_stuck(struct space *space, struct entry *entry, int64_t retry_at) {
    struct btree_probe probe;
    find_probe(entry, &probe);
    agenda_remove_entry(space, entry);
    if (space->stuck.entries.count == 0)
        space->stuck.retry_at = retry_at;
    btree_insert(&space->stuck.entries, &probe, entry);
    agenda_update(space);
}

bool agenda_has_backlog(const struct space *space, int64_t now) {
    bool is_idle = heap_holds(&space->on_agenda) && space->on_agenda.key >= now;
    return space->parked.count > 0 || (!is_idle && first_deadline(space) < now);
}
