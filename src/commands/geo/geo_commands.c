/* Places, member by member. */
#include "commands/collections/collections.h"
#include "commands/geo/geo_area.h"
#include "commands/geo/geo_text.h"
#include "store/zset.h"

struct placing {
    bool only_new;
    bool only_known;
    bool counts_changes;
};

/* Returns the position of the first longitude. */
static size_t parse_placing(const struct call *call, struct placing *placing) {
    size_t position = 2;
    for (; position < call->argc; position++) {
        if (bytes_is(call->argv[position], "nx"))
            placing->only_new = true;
        else if (bytes_is(call->argv[position], "xx"))
            placing->only_known = true;
        else if (bytes_is(call->argv[position], "ch"))
            placing->counts_changes = true;
        else
            break;
    }
    return position;
}

static void run_geoadd(struct call *call) {
    struct placing placing = {0};
    size_t first = parse_placing(call, &placing);
    if (first == call->argc || (call->argc - first) % 3 != 0 ||
        (placing.only_new && placing.only_known)) {
        call_syntax_error(call);
        return;
    }
    struct geo_point point;
    for (size_t i = first; i < call->argc; i += 3)
        if (!geo_parse_point(call, i, &point))
            return;
    struct edit edit;
    if (!call_edit(call, call->argv[1], TYPE_ZSET, &edit))
        return;
    size_t added = 0;
    size_t changed = 0;
    for (size_t i = first; i < call->argc && geo_parse_point(call, i, &point); i += 3) {
        double score = geo_score_of(point);
        struct element known;
        if (collection_find(edit.object, call->argv[i + 2], &known)
                ? placing.only_new || zset_score(known) == score
                : placing.only_known)
            continue;
        added += zset_put(&edit, call->argv[i + 2], score);
        changed++;
    }
    if (changed > 0)
        collection_notify(call, &edit, TYPE_ZSET, "zadd");
    reply_count(call->reply, placing.counts_changes ? changed : added);
}

static void reply_geohash(struct reply *reply, struct geo_point point) {
    char text[GEOHASH_TEXT_SIZE];
    geohash_format(point, text);
    reply_bulk(reply, (struct bytes){text, sizeof text});
}

static void reply_each(struct call *call, void (*reply_known)(struct reply *, struct geo_point),
                       void (*reply_absent)(struct reply *)) {
    const struct object *zset = NULL;
    if (!call_read(call, call->argv[1], TYPE_ZSET, &zset))
        return;
    reply_array(call->reply, call->argc - 2);
    for (size_t i = 2; i < call->argc; i++) {
        struct geo_point point;
        if (geo_locate(zset, call->argv[i], &point))
            reply_known(call->reply, point);
        else
            reply_absent(call->reply);
    }
}

static void run_geopos(struct call *call) {
    reply_each(call, reply_geo_point, reply_null_array);
}

static void run_geohash(struct call *call) {
    reply_each(call, reply_geohash, reply_null);
}

static void run_geodist(struct call *call) {
    if (call->argc > 5) {
        call_syntax_error(call);
        return;
    }
    double unit = 1;
    const struct object *zset = NULL;
    if ((call->argc == 5 && !geo_parse_unit(call, 4, &unit)) ||
        !call_read(call, call->argv[1], TYPE_ZSET, &zset))
        return;
    struct geo_point from;
    struct geo_point to;
    if (geo_locate(zset, call->argv[2], &from) && geo_locate(zset, call->argv[3], &to))
        reply_geo_distance(call->reply, geo_distance(from, to) / unit);
    else
        reply_null(call->reply);
}

const struct command geo_commands[] = {
    {"geoadd", run_geoadd, -5, COMMAND_WRITES | COMMAND_GROWS, .keys = {KEY_AT(1, TO_UPDATE)},
     .syntax = "key [NX|XX] [CH] longitude latitude member [longitude latitude member ...]",
     .summary = "Gives members of a sorted set the scores that stand for their places."},
    {"geopos", run_geopos, -2, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key [member [member ...]]",
     .summary = "Reads the members' longitudes and latitudes."},
    {"geohash", run_geohash, -2, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key [member [member ...]]", .summary = "Reads the members' places as geohashes."},
    {"geodist", run_geodist, -4, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key member1 member2 [M|KM|FT|MI]",
     .summary = "Measures how far apart two members are."},
    {0},
};
