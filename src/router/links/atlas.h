/* The names that a router takes for PARTITIONED spaces, and where it has found their entries.
 *
 * All of it is a guess. A partition refuses a request that rests on a wrong one, and says what is
 * true (session/part_access.h). So no router needs to hear of a DEFINE or a DEL through another. */
#pragma once

#include "base/table.h"
#include "partition/map.h"

struct atlas {
    struct table spaces;
    uint64_t version; /* grows with each change of the names */
    uint64_t epoch;   /* of the map that the next two are for */
    uint16_t parts[MOST_PARTITIONS];
    size_t part_count;
};

void atlas_clear(struct atlas *atlas);

static inline bool atlas_has(const struct atlas *atlas, struct bytes name) {
    return atlas->spaces.count > 0 && table_get(&atlas->spaces, name);
}

void atlas_set(struct atlas *atlas, struct bytes name, bool is_partitioned);

/* Learns from a partition's refusal, if that is about a name. */
void atlas_take_refusal(struct atlas *atlas, struct bytes refusal);

/* Brings `parts` up to date: the numbers of the partitions that have slots, in rising order. */
void atlas_follow_map(struct atlas *atlas, const struct partition_map *map);

/* Fills `numbers` with all of `parts`, in the order in which a take is to try them. They take
 * turns, but one that has lately been empty comes last, unless it has been written to since. */
void atlas_plan_take(struct atlas *atlas, struct bytes name, uint16_t *numbers);

void atlas_note_write(struct atlas *atlas, struct bytes name, size_t number);
void atlas_note_take(struct atlas *atlas, struct bytes name, size_t number, size_t count);

/* The place in `parts` for the next entry that may go anywhere. */
size_t atlas_next_write(struct atlas *atlas, struct bytes name);
