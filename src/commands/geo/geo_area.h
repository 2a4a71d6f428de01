/* Distances on a round earth, and finding the members of a sorted set that lie in an area. */
#pragma once

#include "commands/geo/geohash.h"
#include "store/collection.h"

/* False if there is no such member. */
bool geo_locate(const struct object *zset, struct bytes member, struct geo_point *point);

/* In metres. */
double geo_distance(struct geo_point from, struct geo_point to);

/* A circle or a box. Its lengths are in its own unit. */
struct geo_area {
    struct geo_point centre;
    bool is_box;
    double radius;
    double width;
    double height;
    double unit; /* in metres */
};

struct geo_match {
    struct bytes member; /* lies in the sorted set */
    double score;
    double distance; /* from the centre, in metres */
    size_t arrival;  /* its place in the order of finding */
};

struct geo_matches {
    struct geo_match *items; /* for memory_free */
    size_t count;
    size_t capacity;
};

/* Finds at most `limit` members, in the order in which Redis does. */
struct geo_matches geo_search(const struct object *zset, const struct geo_area *area, size_t limit);

/* By distance. Those that are equally far stay in their order. */
void geo_sort(struct geo_matches *matches, bool is_farthest_first);
