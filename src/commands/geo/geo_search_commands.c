/* GEOSEARCH, and GEORADIUS in all its forms. */
#include "base/memory.h"
#include "base/number.h"
#include "commands/collections/collections.h"
#include "commands/geo/geo_area.h"
#include "commands/geo/geo_text.h"
#include "store/zset.h"

enum order { ORDER_OF_FINDING, NEAREST_FIRST, FARTHEST_FIRST };
enum origin { FROM_NOWHERE, FROM_MEMBER, FROM_POINT };

struct search {
    bool names_area; /* with options, as GEOSEARCH does */
    const struct object *zset;
    struct geo_area area;
    enum origin origin;
    bool has_shape;
    enum order order;
    int64_t count; /* 0 is all */
    bool takes_any;
    bool with_distance;
    bool with_hash;
    bool with_point;
    size_t destination; /* its position, or 0 */
    bool stores_distance;
};

static bool parse_length(struct call *call, size_t position, const char *name, double *length) {
    if (number_parse_double(call->argv[position], length))
        return true;
    return call_refuse(call, "need numeric %s", name);
}

static bool parse_circle(struct call *call, size_t position, struct search *search) {
    struct geo_area *area = &search->area;
    search->has_shape = true;
    return parse_length(call, position, "radius", &area->radius) &&
           (area->radius >= 0 || call_refuse(call, "radius cannot be negative")) &&
           geo_parse_unit(call, position + 1, &area->unit);
}

static bool parse_box(struct call *call, size_t position, struct search *search) {
    struct geo_area *area = &search->area;
    search->has_shape = area->is_box = true;
    return parse_length(call, position, "width", &area->width) &&
           parse_length(call, position + 1, "height", &area->height) &&
           ((area->width >= 0 && area->height >= 0) ||
            call_refuse(call, "height or width cannot be negative")) &&
           geo_parse_unit(call, position + 2, &area->unit);
}

static bool parse_member(struct call *call, size_t position, struct search *search) {
    search->origin = FROM_MEMBER;
    return !search->zset || geo_locate(search->zset, call->argv[position], &search->area.centre) ||
           call_refuse(call, "could not decode requested zset member");
}

static bool parse_point(struct call *call, size_t position, struct search *search) {
    search->origin = FROM_POINT;
    return geo_parse_point(call, position, &search->area.centre);
}

static bool parse_count(struct call *call, size_t position, struct search *search) {
    return call_int(call, position, &search->count) &&
           (search->count > 0 || call_refuse(call, "COUNT must be > 0"));
}

static bool parse_destination(struct call *call, size_t position, struct search *search) {
    search->destination = position;
    search->stores_distance = bytes_is(call->argv[position - 1], "storedist");
    return true;
}

static bool take_flag(struct bytes word, struct search *search) {
    if (bytes_is(word, "withdist"))
        search->with_distance = true;
    else if (bytes_is(word, "withhash"))
        search->with_hash = true;
    else if (bytes_is(word, "withcoord"))
        search->with_point = true;
    else if (bytes_is(word, "any"))
        search->takes_any = true;
    else if (bytes_is(word, "asc"))
        search->order = NEAREST_FIRST;
    else if (bytes_is(word, "desc"))
        search->order = FARTHEST_FIRST;
    else if (bytes_is(word, "storedist") && search->names_area && search->destination != 0)
        search->stores_distance = true;
    else
        return false;
    return true;
}

/* Parses an option that has values, and steps to the last of them. */
static bool parse_option(struct call *call, size_t *position, struct search *search) {
    bool may_store = !search->names_area && (call->command->flags & COMMAND_WRITES);
    const struct {
        const char *word;
        size_t values;
        bool (*parse)(struct call *call, size_t position, struct search *search);
        bool is_allowed;
    } options[] = {
        {"count", 1, parse_count, true},
        {"store", 1, parse_destination, may_store},
        {"storedist", 1, parse_destination, may_store},
        {"frommember", 1, parse_member, search->names_area && search->origin != FROM_POINT},
        {"fromlonlat", 2, parse_point, search->names_area && search->origin != FROM_MEMBER},
        {"byradius", 2, parse_circle, search->names_area && !search->area.is_box},
        {"bybox", 3, parse_box, search->names_area && search->has_shape == search->area.is_box},
    };
    size_t at = *position;
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        if (options[i].is_allowed && bytes_is(call->argv[at], options[i].word) &&
            at + options[i].values < call->argc) {
            *position += options[i].values;
            return options[i].parse(call, at + 1, search);
        }
    }
    call_syntax_error(call);
    return false;
}

static size_t count_details(const struct search *search) {
    return (size_t)search->with_distance + search->with_hash + search->with_point;
}

static bool parse_options(struct call *call, size_t position, struct search *search) {
    for (; position < call->argc; position++) {
        if (!take_flag(call->argv[position], search) && !parse_option(call, &position, search))
            return false;
    }
    if (search->destination != 0 && count_details(search) > 0)
        return call_refuse(call,
                           "%s is not compatible with WITHDIST, WITHHASH and WITHCOORD options",
                           search->names_area ? "GEOSEARCHSTORE" : "STORE option in GEORADIUS");
    if (search->names_area && (search->origin == FROM_NOWHERE || !search->has_shape))
        return call_refuse(call, "exactly one of %s can be specified for %.*s",
                           search->origin == FROM_NOWHERE ? "FROMMEMBER or FROMLONLAT"
                                                          : "BYRADIUS and BYBOX",
                           BYTES_SHOWN(call->argv[0]));
    return !search->takes_any || search->count > 0 ||
           call_refuse(call, "the ANY argument requires COUNT argument");
}

static void reply_matches(struct reply *reply, const struct search *search,
                          const struct geo_matches *matches) {
    size_t details = count_details(search);
    reply_array(reply, matches->count);
    for (size_t i = 0; i < matches->count && !reply->overflowed; i++) {
        const struct geo_match *match = &matches->items[i];
        if (details > 0)
            reply_array(reply, 1 + details);
        reply_bulk(reply, match->member);
        if (search->with_distance)
            reply_geo_distance(reply, match->distance / search->area.unit);
        if (search->with_hash)
            reply_integer(reply, (int64_t)match->score);
        if (search->with_point)
            reply_geo_point(reply, geo_point_of(match->score));
    }
}

static void store_matches(struct call *call, const struct search *search,
                          const struct geo_matches *matches) {
    struct edit result = edit_scratch();
    for (size_t i = 0; i < matches->count; i++) {
        const struct geo_match *match = &matches->items[i];
        zset_put(&result, match->member,
                 search->stores_distance ? match->distance / search->area.unit : match->score);
    }
    collection_store(call, call->argv[search->destination], result.object,
                     search->names_area ? "geosearchstore" : "georadiusstore");
}

/* The options begin at `position`. */
static void run_search(struct call *call, size_t position, struct search *search) {
    if (!parse_options(call, position, search))
        return;
    size_t count = search->count > 0 ? (size_t)search->count : SIZE_MAX;
    struct geo_matches matches = {0};
    if (search->zset)
        matches = geo_search(search->zset, &search->area, search->takes_any ? count : SIZE_MAX);
    if (search->order != ORDER_OF_FINDING || (search->count > 0 && !search->takes_any))
        geo_sort(&matches, search->order == FARTHEST_FIRST);
    if (matches.count > count)
        matches.count = count;
    if (search->destination != 0)
        store_matches(call, search, &matches);
    else
        reply_matches(call->reply, search, &matches);
    memory_free(matches.items);
}

static void run_geosearch(struct call *call) {
    struct search search = {.names_area = true};
    if (call_read(call, call->argv[1], TYPE_ZSET, &search.zset))
        run_search(call, 2, &search);
}

static void run_geosearchstore(struct call *call) {
    struct search search = {.names_area = true, .destination = 1};
    if (call_read(call, call->argv[2], TYPE_ZSET, &search.zset))
        run_search(call, 3, &search);
}

static void run_georadius(struct call *call) {
    struct search search = {0};
    if (call_read(call, call->argv[1], TYPE_ZSET, &search.zset) && parse_point(call, 2, &search) &&
        parse_circle(call, 4, &search))
        run_search(call, 6, &search);
}

static void run_georadiusbymember(struct call *call) {
    struct search search = {0};
    if (call_read(call, call->argv[1], TYPE_ZSET, &search.zset) &&
        (!search.zset || (parse_member(call, 2, &search) && parse_circle(call, 3, &search))))
        run_search(call, 5, &search);
}

/* The key after the last such option. A key may itself be named like one. */
static size_t find_destination(size_t argc, const struct bytes *argv, const char *keyword) {
    size_t destination = 0;
    for (size_t i = bytes_is(argv[0], "georadius") ? 6 : 5; i + 1 < argc; i++) {
        if (bytes_is(argv[i], keyword))
            destination = i + 1;
        i += bytes_is(argv[i], "store") || bytes_is(argv[i], "storedist");
    }
    return destination;
}

static size_t find_store(size_t argc, const struct bytes *argv) {
    return find_destination(argc, argv, "store");
}

static size_t find_storedist(size_t argc, const struct bytes *argv) {
    return find_destination(argc, argv, "storedist");
}

enum { FILLS = COMMAND_WRITES | COMMAND_GROWS | COMMAND_STORES };

#define RADIUS_KEYS(options)                                                                       \
    {                                                                                              \
        KEY_AT(1, TO_READ), {options, options, 1, TO_REPLACE, "STORE", find_store}, {              \
            options, options, 1, TO_REPLACE, "STOREDIST", find_storedist                           \
        }                                                                                          \
    }
#define UNIT " M|KM|FT|MI"
#define AREA                                                                                       \
    " (FROMMEMBER member)|(FROMLONLAT longitude latitude) (BYRADIUS radius" UNIT                   \
    ")|(BYBOX width height" UNIT ")"
#define CHOICE " [ASC|DESC] [COUNT count [ANY]]"
#define DETAILS " [WITHCOORD] [WITHDIST] [WITHHASH]"
#define STORING " [(STORE key)|(STOREDIST key)]"

const struct command geo_search_commands[] = {
    {"geosearch", run_geosearch, -7, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key" AREA CHOICE DETAILS, .summary = "Finds the members within a circle or a box."},
    {"geosearchstore", run_geosearchstore, -8, FILLS,
     .keys = {KEY_AT(1, TO_REPLACE), KEY_AT(2, TO_READ)},
     .syntax = "destination source" AREA CHOICE " [STOREDIST]",
     .summary = "Replaces a key with what GEOSEARCH finds."},
    {"georadius", run_georadius, -6, FILLS, .keys = RADIUS_KEYS(6),
     .syntax = "key longitude latitude radius" UNIT DETAILS CHOICE STORING,
     .summary = "The older form of GEOSEARCH FROMLONLAT, and of GEOSEARCHSTORE."},
    {"georadius_ro", run_georadius, -6, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key longitude latitude radius" UNIT DETAILS CHOICE,
     .summary = "GEORADIUS without STORE."},
    {"georadiusbymember", run_georadiusbymember, -5, FILLS, .keys = RADIUS_KEYS(5),
     .syntax = "key member radius" UNIT DETAILS CHOICE STORING,
     .summary = "The older form of GEOSEARCH FROMMEMBER, and of GEOSEARCHSTORE."},
    {"georadiusbymember_ro", run_georadiusbymember, -5, COMMAND_READS, .keys = {KEY_AT(1, TO_READ)},
     .syntax = "key member radius" UNIT DETAILS CHOICE,
     .summary = "GEORADIUSBYMEMBER without STORE."},
    {0},
};
