/* Places and lengths in requests and replies. As in service/call.h, a function that returns false
 * has replied. */
#pragma once

#include "commands/geo/geohash.h"
#include "service/call.h"

/* A longitude, and the latitude after it. */
bool geo_parse_point(struct call *call, size_t position, struct geo_point *point);

bool geo_parse_unit(struct call *call, size_t position, double *metres);

void reply_geo_point(struct reply *reply, struct geo_point point);
void reply_geo_distance(struct reply *reply, double distance);
