#include "router/links/atlas.h"

#include "base/hash.h"
#include "session/manners.h"

/* Names that are gone are only found out when they are used, so the atlas may start afresh. */
enum { MOST_NAMES = 100000 };

/* An empty part is tried again after so many takes for each part. */
enum { ROUNDS_OF_REST = 4 };

struct stock {
    uint64_t written;     /* through this router, and not taken through it */
    uint64_t rests_until; /* in `takes` */
};

struct known_space {
    struct bytes name;
    uint64_t takes;
    size_t last_giver;
    size_t writes;
    struct stock *stocks; /* by number */
    size_t stock_count;
};

static struct bytes name_of(const void *space) {
    return ((const struct known_space *)space)->name;
}

static void free_space(void *item) {
    struct known_space *space = item;
    bytes_free(space->name);
    memory_free(space->stocks);
    memory_free(space);
}

void atlas_clear(struct atlas *atlas) {
    table_clear(&atlas->spaces, free_space);
    atlas->version++;
}

static struct known_space *find(const struct atlas *atlas, struct bytes name) {
    return atlas->spaces.count > 0 ? table_get(&atlas->spaces, name) : NULL;
}

void atlas_set(struct atlas *atlas, struct bytes name, bool is_partitioned) {
    struct known_space *space = find(atlas, name);
    if (is_partitioned == (space != NULL))
        return;
    atlas->version++;
    if (space) {
        table_remove(&atlas->spaces, space, hash_bytes(name));
        free_space(space);
        return;
    }
    if (atlas->spaces.count == MOST_NAMES)
        atlas_clear(atlas);
    space = memory_alloc(sizeof *space);
    /* Spaces that get one entry each should not all begin in the same part. */
    *space = (struct known_space){bytes_clone(name), .writes = slot_of(name)};
    atlas->spaces.name_of = name_of;
    table_insert(&atlas->spaces, space, hash_bytes(name));
}

static unsigned digit_value(char digit) {
    return (unsigned)(digit <= '9' ? digit - '0' : digit - 'a' + 10);
}

void atlas_take_refusal(struct atlas *atlas, struct bytes refusal) {
    bool is_partitioned = bytes_start_with(refusal, BYTES(REFUSED_AS_PARTITIONED));
    struct bytes lead = is_partitioned ? BYTES(REFUSED_AS_PARTITIONED) : BYTES(REFUSED_AS_ORDINARY);
    if (!bytes_start_with(refusal, lead))
        return;
    struct buffer name = {0};
    for (size_t at = lead.size; at + 2 < refusal.size; at += 2)
        buffer_append_byte(&name, (uint8_t)(digit_value(refusal.data[at]) << 4 |
                                            digit_value(refusal.data[at + 1])));
    atlas_set(atlas, name.size > 0 ? buffer_bytes(&name) : BYTES(""), is_partitioned);
    buffer_free(&name);
}

void atlas_follow_map(struct atlas *atlas, const struct partition_map *map) {
    if (atlas->part_count > 0 && atlas->epoch == map->epoch)
        return;
    atlas->epoch = map->epoch;
    atlas->part_count = 0;
    for (size_t number = 0; number < map->member_count; number++) {
        if (map->members[number].slots > 0)
            atlas->parts[atlas->part_count++] = (uint16_t)number;
    }
}

static struct stock *stock_of(struct known_space *space, size_t number) {
    if (number >= space->stock_count) {
        space->stocks = memory_realloc(space->stocks, (number + 1) * sizeof *space->stocks);
        while (space->stock_count <= number)
            space->stocks[space->stock_count++] = (struct stock){0};
    }
    return &space->stocks[number];
}

void atlas_plan_take(struct atlas *atlas, struct bytes name, uint16_t *numbers) {
    struct known_space *space = find(atlas, name);
    size_t count = atlas->part_count;
    size_t first = 0;
    while (space && first < count && atlas->parts[first] <= space->last_giver)
        first++;
    size_t front = 0;
    size_t back = count;
    for (size_t i = 0; i < count; i++) {
        uint16_t number = atlas->parts[(first + i) % count];
        const struct stock *stock = space ? stock_of(space, number) : NULL;
        bool rests = stock && stock->written == 0 && space->takes < stock->rests_until;
        numbers[rests ? --back : front++] = number;
    }
    if (!space)
        return;
    space->takes++;
    space->last_giver = numbers[0];
}

void atlas_note_write(struct atlas *atlas, struct bytes name, size_t number) {
    struct known_space *space = find(atlas, name);
    if (space)
        stock_of(space, number)->written++;
}

void atlas_note_take(struct atlas *atlas, struct bytes name, size_t number, size_t count) {
    struct known_space *space = find(atlas, name);
    if (!space)
        return;
    struct stock *stock = stock_of(space, number);
    if (count == 0)
        *stock = (struct stock){0, space->takes + ROUNDS_OF_REST * atlas->part_count};
    else if (count > stock->written)
        *stock = (struct stock){0};
    else
        stock->written -= count;
}

size_t atlas_next_write(struct atlas *atlas, struct bytes name) {
    struct known_space *space = find(atlas, name);
    return space ? space->writes++ % atlas->part_count : 0;
}
