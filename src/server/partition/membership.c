/* Becoming a partition, and telling routers what this server is. */
#include "server/partition/part_commands.h"
#include "server/partition/screen.h"
#include "txn/entries/parts.h"
#include "txn/moving/switch.h"
#include "txn/state/committed.h"

static const char *objection(const struct server *server) {
    const struct engine *engine = server->engine;
    for (int i = 1; i < engine->database_count; i++) {
        if (engine_database_summary(engine, i).keys > 0)
            return "a partition has only database 0, and this server has keys in another";
    }
    return origin_is_followed(&engine->origin) ? "a partition cannot follow a Redis"
                                               : partition_objection(&server->config);
}

static bool holds_anything(const struct engine *engine) {
    return engine_database_summary(engine, 0).keys > 0 || engine->open_txns.first;
}

void part_hello(struct call *call) {
    const struct server *server = server_of(call);
    const struct partition *partition = server->engine->partition;
    const char *problem = partition ? NULL : objection(server);
    struct buffer map = {0};
    if (partition)
        map_encode(partition->map, &map);
    reply_array(call->reply, 6);
    reply_text(call->reply, server->run_id);
    reply_bulk(call->reply, partition ? partition_name(partition) : BYTES(""));
    reply_bulk(call->reply, buffer_bytes(&map));
    reply_integer(call->reply, holds_anything(server->engine));
    reply_text(call->reply, problem ? problem : "");
    reply_count(call->reply, partition ? partition->number : 0);
    buffer_free(&map);
}

void part_link(struct call *call) {
    struct client *client = client_of(call->session);
    if (client->channel || client->tunnel || call->session->attached || call->session->subscriber ||
        call->session->tracker || client->monitor.queue) {
        call_refuse(call, "only a new connection can become a link");
        return;
    }
    part_hello(call);
    tunnel_open(client, (int64_t)part_number(call, 2));
}

static void adopt(struct call *call, struct partition_map *map, int number, const char *problem) {
    struct engine *engine = call->service->engine;
    if (!problem && !engine_can_log(engine, call->argv[call->argc - 1].size))
        problem = "the log has no room for the map";
    if (problem) {
        map_free(map);
        call_refuse(call, "%s", problem);
        return;
    }
    if (engine->partition)
        switch_to_map(engine, map, NULL);
    else
        partition_set_map(engine, map, (size_t)number);
    reply_ok(call->reply);
}

void part_join(struct call *call) {
    const struct engine *engine = call->service->engine;
    struct partition_map *map = map_decode(call->argv[3]);
    int number = map ? map_find(map, call->argv[2]) : -1;
    const char *problem = objection(server_of(call));
    if (engine->partition)
        problem = "this server is a partition already";
    else if (number < 0)
        problem = "the map is malformed, or lacks that name";
    else if (map->member_count > 1 && holds_anything(engine))
        problem = "a server with data can only be the first and only partition";
    adopt(call, map, number, problem);
    if (!problem)
        logger_write(LOGGER_NOTICE, "This server is now partition %.*s",
                     BYTES_SHOWN(call->argv[2]));
}

void part_map(struct call *call) {
    const struct partition *partition = call->service->engine->partition;
    struct partition_map *map = map_decode(call->argv[2]);
    const char *problem = NULL;
    if (!map || !map_is_of_same_whole(map, partition->map) ||
        partition->number >= map->member_count)
        problem = "the map is malformed, or is that of other partitions";
    else if (map->epoch <= partition->map->epoch)
        problem = "the map is not newer than this partition's";
    else if (!switch_allows(call->service->engine, map))
        problem = "the map does not fit the data here; it may have been restored from a backup";
    adopt(call, map, (int)partition->number, problem);
}

/* A server may have got such a space before it was a partition. */
static const char *find_obstacle(const struct engine *engine, const struct space *space) {
    const struct space_settings *settings = space_settings(space, NULL);
    bool has_dead_letters = settings->max_attempts > 0;
    if (!settings->is_partitioned)
        return has_dead_letters && slot_of(settings->dead_letters) != slot_of(space->key)
                   ? "has its DEADLETTER in another slot, so the two could part; give both one "
                     "{tag}"
                   : NULL;
    if (has_dead_letters &&
        !space_settings(committed_space(engine, 0, settings->dead_letters), NULL)->is_partitioned)
        return "is PARTITIONED, but its DEADLETTER space is not; DEFINE that so";
    const struct object *object = table_get(&engine->databases[0]->objects, space->key);
    return object && object->has_deadline ? "is PARTITIONED, and is to expire; PERSIST it" : NULL;
}

static bool check_spaces(struct call *call) {
    const struct engine *engine = call->service->engine;
    CHAIN_EACH (space, &engine->databases[0]->spaces, struct space, in_database) {
        const char *obstacle = find_obstacle(engine, space);
        if (obstacle) {
            call_refuse(call, "space '%.*s' %s first", BYTES_SHOWN(space->key), obstacle);
            return false;
        }
    }
    return true;
}

void part_plan(struct call *call) {
    struct partition_map *map = map_decode(call->argv[2]);
    bool is_next = !map || map->epoch == call->service->engine->partition->map->epoch + 1;
    bool adds = map && map->move == MOVE_ADDS;
    map_free(map);
    if (!is_next)
        part_refuse_for_now(call);
    else if (!adds || check_spaces(call))
        part_map(call);
}

void part_size(struct call *call) {
    const struct engine *engine = call->service->engine;
    size_t count = engine_database_summary(engine, 0).keys;
    CHAIN_EACH (space, &engine->databases[0]->spaces, struct space, in_database)
        count -= space_settings(space, NULL)->is_partitioned && !space->is_hollow &&
                 !parts_owns(engine->partition, space->key);
    reply_count(call->reply, count);
}
