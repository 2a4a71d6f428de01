#include "commands/geo/geohash.h"

#include <math.h>

#define LONGITUDE_LIMIT 180.0
#define LATITUDE_LIMIT 85.05112878 /* where the Mercator projection is square */
#define POLE 90.0

/* Moves bit n to bit 2n. */
static uint64_t spread(uint32_t value) {
    uint64_t bits = value;
    bits = (bits | bits << 16) & 0x0000ffff0000ffff;
    bits = (bits | bits << 8) & 0x00ff00ff00ff00ff;
    bits = (bits | bits << 4) & 0x0f0f0f0f0f0f0f0f;
    bits = (bits | bits << 2) & 0x3333333333333333;
    return (bits | bits << 1) & 0x5555555555555555;
}

/* Moves bit 2n to bit n. */
static uint32_t squeeze(uint64_t bits) {
    bits &= 0x5555555555555555;
    bits = (bits | bits >> 1) & 0x3333333333333333;
    bits = (bits | bits >> 2) & 0x0f0f0f0f0f0f0f0f;
    bits = (bits | bits >> 4) & 0x00ff00ff00ff00ff;
    bits = (bits | bits >> 8) & 0x0000ffff0000ffff;
    return (uint32_t)(bits | bits >> 16);
}

static uint64_t number_of(struct geo_cell cell) {
    return spread(cell.column) << 1 | spread(cell.row);
}

/* An axis goes from -limit to limit. The limit itself lies in a stripe of its own. */
static uint32_t stripe_at(double degrees, double limit, int level) {
    return (uint32_t)((degrees + limit) / (2 * limit) * (double)(1U << level));
}

static double start_of_stripe(uint32_t stripe, double limit, int level) {
    return -limit + stripe / (double)(1U << level) * (2 * limit);
}

bool geo_is_on_map(struct geo_point point) {
    return fabs(point.longitude) <= LONGITUDE_LIMIT && fabs(point.latitude) <= LATITUDE_LIMIT;
}

struct geo_cell geo_cell_at(struct geo_point point, int level) {
    return (struct geo_cell){stripe_at(point.longitude, LONGITUDE_LIMIT, level),
                             stripe_at(point.latitude, LATITUDE_LIMIT, level), level};
}

struct geo_cell geo_cell_beside(struct geo_cell cell, int east, int north) {
    uint32_t last = (1U << cell.level) - 1;
    if (east != 0)
        cell.column = (cell.column + (uint32_t)east) & last;
    if (north != 0)
        cell.row = (cell.row + (uint32_t)north) & last;
    return cell;
}

struct geo_point geo_cell_south_west(struct geo_cell cell) {
    return (struct geo_point){start_of_stripe(cell.column, LONGITUDE_LIMIT, cell.level),
                              start_of_stripe(cell.row, LATITUDE_LIMIT, cell.level)};
}

struct geo_point geo_cell_north_east(struct geo_cell cell) {
    return geo_cell_south_west((struct geo_cell){cell.column + 1, cell.row + 1, cell.level});
}

double geo_cell_first_score(struct geo_cell cell) {
    return (double)(number_of(cell) << 2 * (GEO_FINEST_LEVEL - cell.level));
}

double geo_cell_end_score(struct geo_cell cell) {
    return (double)((number_of(cell) + 1) << 2 * (GEO_FINEST_LEVEL - cell.level));
}

double geo_score_of(struct geo_point point) {
    return geo_cell_first_score(geo_cell_at(point, GEO_FINEST_LEVEL));
}

static double middle(double low, double high, double limit) {
    double degrees = (low + high) / 2;
    return fabs(degrees) > limit ? copysign(limit, degrees) : degrees;
}

/* ZADD can give a member any score. */
static uint64_t number_of_score(double score) {
    if (score < 0)
        return score > -0x1p63 ? (uint64_t)(int64_t)score : (uint64_t)INT64_MIN;
    return score < 0x1p64 ? (uint64_t)score : 0;
}

struct geo_point geo_point_of(double score) {
    uint64_t number = number_of_score(score);
    struct geo_cell cell = {squeeze(number >> 1), squeeze(number), GEO_FINEST_LEVEL};
    struct geo_point low = geo_cell_south_west(cell);
    struct geo_point high = geo_cell_north_east(cell);
    return (struct geo_point){middle(low.longitude, high.longitude, LONGITUDE_LIMIT),
                              middle(low.latitude, high.latitude, LATITUDE_LIMIT)};
}

void geohash_format(struct geo_point point, char text[GEOHASH_TEXT_SIZE]) {
    static const char digits[] = "0123456789bcdefghjkmnpqrstuvwxyz";
    struct geo_cell cell = geo_cell_at(point, GEO_FINEST_LEVEL);
    cell.row = stripe_at(point.latitude, POLE, GEO_FINEST_LEVEL);
    uint64_t number = number_of(cell);
    for (int i = 0; i < GEOHASH_TEXT_SIZE - 1; i++)
        text[i] = digits[number >> (2 * GEO_FINEST_LEVEL - 5 * (i + 1)) & 31];
    text[GEOHASH_TEXT_SIZE - 1] = '0'; /* there are too few bits for it */
}
