/* Which partitions there are, and which of them owns each slot.
 *
 * A partition's number is its place among the members. It is part of the ids of transactions, so it
 * is never given to another: a partition that has left keeps its place, without slots. Any slot
 * may have any owner. Each change makes a map with a higher epoch. */
#pragma once

#include "base/buffer.h"
#include "partition/slot.h"

enum { MOST_PARTITIONS = 1024, LONGEST_PARTITION_NAME = 64, WHOLE_ID_SIZE = 16 };

/* The epoch of a first map that has yet to reach all of its members. Nothing is served under it. */
enum { FOUNDING_EPOCH = 0 };

struct map_member {
    struct bytes name;      /* empty while it has no slots, and so no part in any command */
    struct bytes known_as;  /* its name all the same */
    struct bytes addresses; /* each host:port, with spaces between */
    size_t slots;
};

/* Stored data. See partition/plan.h. */
enum move_kind { MOVE_NONE, MOVE_ADDS, MOVE_REMOVES };

struct partition_map {
    char whole[WHOLE_ID_SIZE]; /* random; tells these partitions from all others */
    uint64_t epoch;
    struct map_member *members;
    size_t member_count;
    uint16_t owners[SLOT_COUNT];
    enum move_kind move;
    size_t subject; /* the member that is being added or removed */
};

/* It has no members yet. */
struct partition_map *map_new(const char whole[WHOLE_ID_SIZE]);

/* Takes NULL too. */
void map_free(struct partition_map *map);

/* Letters, digits and - _ . so that it is safe to print. */
bool map_is_name(struct bytes name);

/* Copies both texts. The member gets the next number, and no slots. */
void map_add_member(struct partition_map *map, struct bytes name, struct bytes addresses);

/* Gives each member an even run of the slots, in their order. */
void map_deal(struct partition_map *map);

/* The number of the latest member that is known by that name, or -1. */
int map_find(const struct partition_map *map, struct bytes name);

/* Call it after changing the owners. */
void map_count_slots(struct partition_map *map);

/* Whether that member has left for good. */
static inline bool map_has_lost(const struct partition_map *map, size_t number) {
    return number < map->member_count && map->members[number].slots == 0 &&
           (map->move == MOVE_NONE || map->subject != number);
}

static inline bool map_is_of_same_whole(const struct partition_map *a,
                                        const struct partition_map *b) {
    return memcmp(a->whole, b->whole, WHOLE_ID_SIZE) == 0;
}

/* Stored data, in the terms of base/codec.h: the whole's id, the epoch, the number of members and
 * the name and addresses of each; then for each run of slots its owner and its length; and
 * during a move, its kind and its subject. */
void map_encode(const struct partition_map *map, struct buffer *target);

/* NULL if it is malformed. */
struct partition_map *map_decode(struct bytes encoded);

/* Above its stamp, a transaction's id has the number of its commit point. */
enum { COMMIT_POINT_SHIFT = 52 };

static inline size_t commit_point_of(uint64_t txn_id) {
    return txn_id >> COMMIT_POINT_SHIFT;
}
