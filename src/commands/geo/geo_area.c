/* Clients compare distances digit for digit, so the order of the arithmetic matters here. */
#include "commands/geo/geo_area.h"

#include "base/memory.h"
#include "store/zset.h"

#include <math.h>
#include <stdlib.h>

#define EARTH_RADIUS 6372797.560856
#define HALF_EQUATOR 20037726.37
#define DEGREE (M_PI / 180)

/* The edges of a box round an area, in degrees. They may lie off the map. */
struct bounds {
    double west;
    double east;
    double south;
    double north;
};

bool geo_locate(const struct object *zset, struct bytes member, struct geo_point *point) {
    struct element element;
    if (!collection_find(zset, member, &element))
        return false;
    *point = geo_point_of(zset_score(element));
    return true;
}

static double distance_along_meridian(struct geo_point from, struct geo_point to) {
    return EARTH_RADIUS * fabs(to.latitude * DEGREE - from.latitude * DEGREE);
}

/* The haversine formula. */
double geo_distance(struct geo_point from, struct geo_point to) {
    double across = sin((to.longitude * DEGREE - from.longitude * DEGREE) / 2);
    if (across == 0)
        return distance_along_meridian(from, to);
    double first = from.latitude * DEGREE;
    double second = to.latitude * DEGREE;
    double along = sin((second - first) / 2);
    double haversine = along * along + cos(first) * cos(second) * across * across;
    return 2 * EARTH_RADIUS * asin(sqrt(fmin(haversine, 1)));
}

static bool is_in_box(const struct geo_area *box, struct geo_point point) {
    struct geo_point abreast = {box->centre.longitude, point.latitude};
    return distance_along_meridian(point, box->centre) <= box->height * box->unit / 2 &&
           geo_distance(point, abreast) <= box->width * box->unit / 2;
}

static struct bounds bounds_of(const struct geo_area *area) {
    struct geo_point centre = area->centre;
    double up = area->unit * (area->is_box ? area->height / 2 : area->radius);
    double aside = area->unit * (area->is_box ? area->width / 2 : area->radius);
    double latitudes = up / EARTH_RADIUS / DEGREE;
    /* It spans the most degrees at the edge that is nearer to a pole. */
    double edge = centre.latitude < 0 ? centre.latitude - latitudes : centre.latitude + latitudes;
    double longitudes = aside / EARTH_RADIUS / cos(edge * DEGREE) / DEGREE;
    return (struct bounds){centre.longitude - longitudes, centre.longitude + longitudes,
                           centre.latitude - latitudes, centre.latitude + latitudes};
}

/* A level at which nine cells are likely to cover the area. */
static int estimate_level(const struct geo_area *area) {
    double half_width = area->width / 2;
    double half_height = area->height / 2;
    double reach =
        area->unit *
        (area->is_box ? sqrt(half_width * half_width + half_height * half_height) : area->radius);
    if (reach == 0)
        return GEO_FINEST_LEVEL;
    /* Cells narrow towards the poles. */
    double latitude = fabs(area->centre.latitude);
    int level = -1 - (latitude > 66) - (latitude > 80);
    while (reach < HALF_EQUATOR && level < GEO_FINEST_LEVEL) {
        reach *= 2;
        level++;
    }
    return level < 1 ? 1 : level;
}

static bool neighbours_fall_short(struct geo_cell cell, struct bounds bounds) {
    struct geo_point low = geo_cell_south_west(geo_cell_beside(cell, -1, -1));
    struct geo_point high = geo_cell_north_east(geo_cell_beside(cell, 1, 1));
    return low.longitude > bounds.west || high.longitude < bounds.east ||
           low.latitude > bounds.south || high.latitude < bounds.north;
}

static bool is_worth_searching(struct geo_cell cell, struct bounds bounds, int east, int north) {
    /* With two cells each way, the neighbours on both sides are the same. */
    if (cell.level == 1)
        return east >= 0 && north >= 0;
    struct geo_point low = geo_cell_south_west(cell);
    struct geo_point high = geo_cell_north_east(cell);
    bool is_beyond =
        (east < 0 && low.longitude < bounds.west) || (east > 0 && high.longitude > bounds.east) ||
        (north < 0 && low.latitude < bounds.south) || (north > 0 && high.latitude > bounds.north);
    return !is_beyond;
}

static void search_cell(const struct object *zset, const struct geo_area *area,
                        struct geo_cell cell, size_t limit, struct geo_matches *matches) {
    size_t first = zset_count_below_score(zset, geo_cell_first_score(cell), false);
    double end = geo_cell_end_score(cell);
    struct collection_cursor cursor = collection_seek(zset, first);
    struct element element;
    while (matches->count < limit && collection_next(&cursor, &element) &&
           zset_score(element) < end) {
        struct geo_point point = geo_point_of(zset_score(element));
        if (area->is_box && !is_in_box(area, point))
            continue;
        double distance = geo_distance(area->centre, point);
        if (!area->is_box && distance > area->radius * area->unit)
            continue;
        matches->items = memory_grow(matches->items, &matches->capacity, matches->count + 1,
                                     sizeof *matches->items);
        matches->items[matches->count] =
            (struct geo_match){element.name, zset_score(element), distance, matches->count};
        matches->count++;
    }
}

struct geo_matches geo_search(const struct object *zset, const struct geo_area *area,
                              size_t limit) {
    static const struct {
        int east;
        int north;
    } ways[] = {{0, 0}, {0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}};
    struct bounds bounds = bounds_of(area);
    struct geo_cell cell = geo_cell_at(area->centre, estimate_level(area));
    if (cell.level > 1 && neighbours_fall_short(cell, bounds))
        cell = geo_cell_at(area->centre, cell.level - 1);
    struct geo_matches matches = {0};
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        if (is_worth_searching(cell, bounds, ways[i].east, ways[i].north))
            search_cell(zset, area, geo_cell_beside(cell, ways[i].east, ways[i].north), limit,
                        &matches);
    }
    return matches;
}

static int compare_nearest_first(const void *a, const void *b) {
    const struct geo_match *left = a;
    const struct geo_match *right = b;
    if (left->distance != right->distance)
        return left->distance < right->distance ? -1 : 1;
    return (left->arrival > right->arrival) - (left->arrival < right->arrival);
}

static int compare_farthest_first(const void *a, const void *b) {
    bool is_tie =
        ((const struct geo_match *)a)->distance == ((const struct geo_match *)b)->distance;
    return is_tie ? compare_nearest_first(a, b) : -compare_nearest_first(a, b);
}

void geo_sort(struct geo_matches *matches, bool is_farthest_first) {
    if (matches->count > 1)
        qsort(matches->items, matches->count, sizeof *matches->items,
              is_farthest_first ? compare_farthest_first : compare_nearest_first);
}
