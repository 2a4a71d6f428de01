#include "partition/map.h"

#include "base/codec.h"
#include "base/memory.h"

#include <ctype.h>

struct partition_map *map_new(const char whole[WHOLE_ID_SIZE]) {
    struct partition_map *map = memory_zalloc(sizeof *map);
    memcpy(map->whole, whole, WHOLE_ID_SIZE);
    return map;
}

void map_free(struct partition_map *map) {
    if (!map)
        return;
    for (size_t i = 0; i < map->member_count; i++) {
        bytes_free(map->members[i].known_as);
        bytes_free(map->members[i].addresses);
    }
    memory_free(map->members);
    memory_free(map);
}

bool map_is_name(struct bytes name) {
    for (size_t i = 0; i < name.size; i++) {
        char letter = name.data[i];
        if (!isalnum((unsigned char)letter) && letter != '-' && letter != '_' && letter != '.')
            return false;
    }
    return name.size > 0 && name.size <= LONGEST_PARTITION_NAME;
}

void map_add_member(struct partition_map *map, struct bytes name, struct bytes addresses) {
    map->members = memory_realloc(map->members, (map->member_count + 1) * sizeof *map->members);
    map->members[map->member_count++] =
        (struct map_member){BYTES(""), bytes_clone(name), bytes_clone(addresses)};
}

void map_deal(struct partition_map *map) {
    for (size_t slot = 0; slot < SLOT_COUNT; slot++)
        map->owners[slot] = (uint16_t)(slot * map->member_count / SLOT_COUNT);
    map_count_slots(map);
}

int map_find(const struct partition_map *map, struct bytes name) {
    for (size_t i = map->member_count; i-- > 0;) {
        if (bytes_equal(map->members[i].known_as, name))
            return (int)i;
    }
    return -1;
}

void map_count_slots(struct partition_map *map) {
    for (size_t i = 0; i < map->member_count; i++)
        map->members[i].slots = 0;
    for (size_t slot = 0; slot < SLOT_COUNT; slot++)
        map->members[map->owners[slot]].slots++;
    for (size_t i = 0; i < map->member_count; i++)
        map->members[i].name = map->members[i].slots > 0 ? map->members[i].known_as : BYTES("");
}

void map_encode(const struct partition_map *map, struct buffer *target) {
    encode_string(target, (struct bytes){map->whole, WHOLE_ID_SIZE});
    encode_varint(target, map->epoch);
    encode_varint(target, map->member_count);
    for (size_t i = 0; i < map->member_count; i++) {
        encode_string(target, map->members[i].known_as);
        encode_string(target, map->members[i].addresses);
    }
    for (size_t first = 0, end = 0; first < SLOT_COUNT; first = end) {
        while (end < SLOT_COUNT && map->owners[end] == map->owners[first])
            end++;
        encode_varint(target, map->owners[first]);
        encode_varint(target, end - first);
    }
    if (map->move != MOVE_NONE) {
        encode_varint(target, map->move);
        encode_varint(target, map->subject);
    }
}

static bool decode_members(struct partition_map *map, struct decoder *input) {
    uint64_t count = decode_varint(input);
    while (count <= MOST_PARTITIONS && map->member_count < count) {
        struct bytes name = decode_string(input);
        if (!map_is_name(name))
            return false;
        map_add_member(map, name, decode_string(input));
    }
    return count <= MOST_PARTITIONS;
}

static bool decode_owners(struct partition_map *map, struct decoder *input) {
    for (size_t slot = 0; slot < SLOT_COUNT;) {
        uint64_t owner = decode_varint(input);
        uint64_t length = decode_varint(input);
        if (owner >= map->member_count || length == 0 || length > SLOT_COUNT - slot)
            return false;
        while (length-- > 0)
            map->owners[slot++] = (uint16_t)owner;
    }
    map_count_slots(map);
    return true;
}

static bool decode_move(struct partition_map *map, struct decoder *input) {
    if (input->rest.size == 0)
        return true;
    uint64_t kind = decode_varint(input);
    map->move = kind == MOVE_ADDS ? MOVE_ADDS : MOVE_REMOVES;
    map->subject = decode_varint(input);
    return kind == map->move && map->subject < map->member_count;
}

struct partition_map *map_decode(struct bytes encoded) {
    struct decoder input = {encoded};
    struct bytes whole = decode_string(&input);
    if (whole.size != WHOLE_ID_SIZE)
        return NULL;
    struct partition_map *map = map_new(whole.data);
    map->epoch = decode_varint(&input);
    if (decode_members(map, &input) && decode_owners(map, &input) && decode_move(map, &input) &&
        !input.failed && input.rest.size == 0 && map->epoch <= INT64_MAX)
        return map;
    map_free(map);
    return NULL;
}
