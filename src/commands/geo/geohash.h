/* Places on the earth as the scores of a sorted set, as Redis has them.
 *
 * The map is halved `level` times each way. A cell's number interleaves the bits of its row and its
 * column, so all the scores within a cell form one range. A score is a cell of the finest level. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { GEO_FINEST_LEVEL = 26, GEOHASH_TEXT_SIZE = 11 };

/* In degrees. */
struct geo_point {
    double longitude;
    double latitude;
};

struct geo_cell {
    uint32_t column;
    uint32_t row;
    int level;
};

/* Those near the poles are not. */
bool geo_is_on_map(struct geo_point point);

struct geo_cell geo_cell_at(struct geo_point point, int level);

/* The cell that lies so many columns east and rows north. The map wraps round both ways. */
struct geo_cell geo_cell_beside(struct geo_cell cell, int east, int north);

struct geo_point geo_cell_south_west(struct geo_cell cell);
struct geo_point geo_cell_north_east(struct geo_cell cell);

/* The cell's scores are from the first up to but not including the second. */
double geo_cell_first_score(struct geo_cell cell);
double geo_cell_end_score(struct geo_cell cell);

double geo_score_of(struct geo_point point);

/* The middle of the score's cell. Any score gives a point on the map. */
struct geo_point geo_point_of(double score);

/* The public geohash, whose map reaches the poles. It has no NUL. */
void geohash_format(struct geo_point point, char text[GEOHASH_TEXT_SIZE]);
