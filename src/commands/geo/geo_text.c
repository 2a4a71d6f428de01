#include "commands/geo/geo_text.h"

#include "base/memory.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

bool geo_parse_point(struct call *call, size_t position, struct geo_point *point) {
    if (!call_double(call, position, &point->longitude) ||
        !call_double(call, position + 1, &point->latitude))
        return false;
    if (!geo_is_on_map(*point))
        reply_error(call->reply, "ERR invalid longitude,latitude pair %f,%f", point->longitude,
                    point->latitude);
    return geo_is_on_map(*point);
}

bool geo_parse_unit(struct call *call, size_t position, double *metres) {
    static const struct {
        const char *name;
        double metres;
    } units[] = {{"m", 1}, {"km", 1000}, {"ft", 0.3048}, {"mi", 1609.34}};
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (bytes_is(call->argv[position], units[i].name)) {
            *metres = units[i].metres;
            return true;
        }
    }
    reply_error(call->reply, "ERR unsupported unit provided. please use M, KM, FT, MI");
    return false;
}

/* With 17 decimals, less the zeros at their end. */
static void reply_degrees(struct reply *reply, double degrees) {
    char room[32];
    struct bytes text = {room, (size_t)snprintf(room, sizeof room, "%.17f", degrees)};
    while (room[text.size - 1] == '0')
        text.size--;
    text.size -= room[text.size - 1] == '.';
    reply_double_text(reply, text);
}

void reply_geo_point(struct reply *reply, struct geo_point point) {
    reply_array(reply, 2);
    reply_degrees(reply, point.longitude);
    reply_degrees(reply, point.latitude);
}

void reply_geo_distance(struct reply *reply, double distance) {
    char text[32];
    int64_t scaled = llrint(distance * 10000);
    (void)snprintf(text, sizeof text, "%" PRId64 ".%04d", scaled / 10000, (int)(scaled % 10000));
    reply_text(reply, text);
}
