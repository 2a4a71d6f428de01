#include "space/line.h"

#include "base/hash.h"
#include "space/groups.h"

#include <assert.h>

struct named_place {
    struct line_place place;
    size_t name_size;
    char name[];
};

static struct bytes name_of_place(const void *item) {
    const struct named_place *named = item;
    return (struct bytes){named->name, named->name_size};
}

static struct line_place *find_place(const struct space *space, const struct entry *entry) {
    struct bytes name;
    if (!groups_name(space, entry, &name))
        return &space->line->place_of_ungrouped;
    struct named_place *named = table_get(&space->line->places, name);
    return named ? &named->place : NULL;
}

static struct line_place *open_place(struct space *space, const struct entry *entry) {
    struct bytes name;
    if (!groups_name(space, entry, &name))
        return &space->line->place_of_ungrouped;
    struct named_place *named = table_get(&space->line->places, name);
    if (named)
        return &named->place;
    named = memory_alloc(sizeof *named + name.size);
    *named = (struct named_place){.name_size = name.size};
    bytes_put(named->name, name);
    table_insert(&space->line->places, named, hash_bytes(name));
    space->line->place_bytes += memory_size(named);
    return &named->place;
}

void line_join(struct space *space, const struct entry *entry) {
    struct line_place *place = open_place(space, entry);
    if (place->members++ == 0)
        place->ticket = ++space->line->last_ticket;
}

void line_leave(struct space *space, const struct entry *entry) {
    struct line *line = space->line;
    struct line_place *place = find_place(space, entry);
    assert(place->members > 0);
    if (--place->members > 0 || place == &line->place_of_ungrouped)
        return;
    struct named_place *named = CONTAINER_OF(place, struct named_place, place);
    table_remove(&line->places, named, hash_bytes(name_of_place(named)));
    line->place_bytes -= memory_size(named);
    memory_free(named);
}

void line_set_ready(struct space *space, struct entry *entry, bool is_ready) {
    struct line *line = space->line;
    const struct line_place *place = find_place(space, entry);
    bool has_group = place != &line->place_of_ungrouped;
    struct btree *tree = has_group ? &line->grouped : &line->ungrouped;
    struct btree_probe probe = {has_group ? place->ticket : entry->order, entry_compare_places,
                                entry};
    if (is_ready)
        btree_insert(tree, &probe, entry);
    else
        btree_remove(tree, &probe);
}

uint64_t line_ticket(const struct space *space, const struct entry *entry) {
    return find_place(space, entry)->ticket;
}

/* Two groups that were lined up by versions of one entry have the same ticket. */
static void set_ticket(struct space *space, struct line_place *place, uint64_t ticket) {
    struct btree *grouped = &space->line->grouped;
    uint64_t old = place->ticket;
    place->ticket = ticket;
    for (size_t others = 0; old != ticket;) {
        size_t position = btree_lower_bound(grouped, &(struct btree_probe){.key = old}) + others;
        struct btree_item item =
            position < grouped->count ? btree_at(grouped, position) : (struct btree_item){0};
        if (!item.value || item.key != old)
            return;
        if (find_place(space, item.value) == place) {
            btree_remove_at(grouped, position);
            line_set_ready(space, item.value, true);
        } else {
            others++;
        }
    }
}

uint64_t line_send_back(struct space *space, const struct entry *entry) {
    struct line_place *place = find_place(space, entry);
    uint64_t old = place->ticket;
    set_ticket(space, place, ++space->line->last_ticket);
    return old;
}

void line_restore(struct space *space, const struct entry *entry, uint64_t ticket) {
    struct line_place *place = find_place(space, entry);
    if (place && ticket <= space->line->last_ticket)
        set_ticket(space, place, ticket);
}

void line_open(struct space *space) {
    struct line *line = space->line = memory_alloc(sizeof *line);
    *line = (struct line){.grouped.type = &borrowed_entries,
                          .ungrouped.type = &borrowed_entries,
                          .places.name_of = name_of_place};
    for (size_t lane = 0; lane < LANE_COUNT; lane++) {
        struct btree_cursor cursor = btree_seek(&space->lanes[lane], 0);
        for (const struct btree_item *item = NULL; (item = btree_next(&cursor));) {
            struct entry *entry = item->value;
            struct line_place *place = open_place(space, entry);
            if (place->members++ == 0 || entry->order < place->ticket)
                place->ticket = entry->order;
            if (entry->order > line->last_ticket)
                line->last_ticket = entry->order;
            if (lane == LANE_READY)
                line_set_ready(space, entry, true);
        }
    }
}

void line_close(struct space *space) {
    struct line *line = space->line;
    if (!line)
        return;
    btree_clear(&line->grouped);
    btree_clear(&line->ungrouped);
    table_clear(&line->places, memory_free);
    memory_free(line);
    space->line = NULL;
}

size_t line_memory(const struct space *space) {
    const struct line *line = space->line;
    if (!line)
        return 0;
    return sizeof *line + btree_memory(&line->grouped) + btree_memory(&line->ungrouped) +
           table_memory(&line->places) + line->place_bytes;
}
