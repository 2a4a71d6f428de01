/* A router's start: checking its list against what the servers say, and dealing the slots if they
 * are new.
 *
 * The first map goes to the partition with the lowest name, which takes only one. So of two routers
 * that start at once, both go on with the same. It then goes to the others; and when all have it,
 * it goes round again with the next epoch. Any router can pick that up at any point, and once one
 * partition has the second, a server without a map must have lost its data. */
#include "router/routes/front.h"
#include "router/upkeep/upkeep.h"
#include "server/state/process.h"

#include <inttypes.h>

enum { LOOK_MILLISECONDS = 10, PATIENCE_MILLISECONDS = 1000 };

struct finding {
    struct remote *remote;
    bool has_answered;
    struct hello hello;
    struct partition_map *map; /* NULL if it has none */
};

struct survey {
    struct finding *findings; /* in the order of the list */
    size_t count;
    size_t answers;
    const struct finding *newest; /* the one with the newest map, or NULL */
    struct buffer problem;
};

static void take_survey(struct errand *errand, struct survey *survey) {
    *survey = (struct survey){errand_alloc(errand, MOST_PARTITIONS * sizeof *survey->findings)};
    CHAIN_EACH (remote, &errand->router->remotes, struct remote, link) {
        struct finding *finding = &survey->findings[survey->count++];
        struct bytes reply = errand_ask(errand, remote, PART_WORD("HELLO"));
        *finding = (struct finding){remote, replies_is(reply, '*'), hello_of(reply)};
        finding->map = map_decode(finding->hello.map);
        survey->answers += finding->has_answered;
        if (finding->map && (!survey->newest || finding->map->epoch > survey->newest->map->epoch))
            survey->newest = finding;
        /* A group's leader has changed. */
        if (!finding->has_answered && remote_is_ready(remote))
            remote_disconnect(remote, BYTES("it does not lead"));
    }
}

static void free_survey(struct survey *survey) {
    for (size_t i = 0; i < survey->count; i++)
        map_free(survey->findings[i].map);
    buffer_free(&survey->problem);
}

static const char *twin_of(const struct survey *survey, const struct finding *finding) {
    for (const struct finding *other = survey->findings; other < finding; other++) {
        if (other->has_answered && bytes_equal(other->hello.run_id, finding->hello.run_id))
            return other->remote->name.data;
    }
    return NULL;
}

static void judge_answer(struct survey *survey, const struct finding *finding) {
    struct buffer *problem = &survey->problem;
    const struct partition_map *map = survey->newest ? survey->newest->map : NULL;
    const char *name = finding->remote->name.data;
    const char *addresses = finding->remote->addresses.data;
    const struct hello *hello = &finding->hello;
    if (twin_of(survey, finding))
        buffer_printf(problem, "partitions %s and %s are the same server, at %s",
                      twin_of(survey, finding), name, addresses);
    else if (finding->map && map && !map_is_of_same_whole(finding->map, map))
        buffer_printf(problem, "partitions %s and %s belong to different sets of partitions",
                      survey->newest->remote->name.data, name);
    else if (finding->map && !bytes_equal(hello->name, finding->remote->name))
        buffer_printf(problem, "%s is listed as partition %s, but it is partition %.*s", addresses,
                      name, BYTES_SHOWN(hello->name));
    else if (!finding->map && map && map->epoch != FOUNDING_EPOCH &&
             map_find(map, finding->remote->name) >= 0)
        buffer_printf(problem,
                      "%s is listed as partition %s, but it is no partition; check the address, or "
                      "restore its data",
                      addresses, name);
    else if (hello->objection.size > 0)
        buffer_printf(problem, "%s cannot be partition %s: %.*s", addresses, name,
                      BYTES_SHOWN(hello->objection));
    else if (!finding->map && hello->holds_anything && survey->count > 1)
        buffer_printf(problem,
                      "%s, listed as partition %s, has data; such a server can only be the first "
                      "and only partition, to which TXSPACE.PARTITION ADD adds others",
                      addresses, name);
}

/* The list may be that of the first start. Whatever is at such an address now is not trusted. */
static bool names_one_that_left(const struct survey *survey, const struct finding *finding) {
    const struct partition_map *map = survey->newest ? survey->newest->map : NULL;
    for (size_t i = 0; map && i < map->member_count; i++) {
        if (map->members[i].slots == 0 &&
            bytes_equal(map->members[i].known_as, finding->remote->name))
            return true;
    }
    return false;
}

static void judge(struct survey *survey) {
    for (size_t i = 0; i < survey->count && survey->problem.size == 0; i++) {
        if (survey->findings[i].has_answered && !names_one_that_left(survey, &survey->findings[i]))
            judge_answer(survey, &survey->findings[i]);
    }
    const struct partition_map *map = survey->newest ? survey->newest->map : NULL;
    for (size_t i = 0; map && i < survey->count && survey->problem.size == 0; i++) {
        const struct remote *remote = survey->findings[i].remote;
        if (map_find(map, remote->name) < 0)
            buffer_printf(&survey->problem,
                          "partition %s knows of no partition %s; leave it out, or add it with "
                          "TXSPACE.PARTITION ADD",
                          survey->newest->remote->name.data, remote->name.data);
    }
    if (map && map->epoch == FOUNDING_EPOCH && map->member_count != survey->count &&
        survey->problem.size == 0)
        buffer_printf(&survey->problem,
                      "a first start with %zu partitions is under way; list them all",
                      map->member_count);
}

static void propose(struct errand *errand, const struct survey *survey) {
    char whole[WHOLE_ID_SIZE];
    process_random(whole, sizeof whole);
    struct partition_map *map = map_new(whole);
    struct remote *lowest = survey->findings[0].remote;
    for (size_t i = 0; i < survey->count; i++) {
        struct remote *remote = survey->findings[i].remote;
        map_add_member(map, remote->name, remote->addresses);
        if (bytes_compare(remote->name, lowest->name) < 0)
            lowest = remote;
    }
    map_deal(map);
    errand_ask(errand, lowest, PART_WORDS("JOIN", lowest->name, upkeep_encode_map(errand, map)));
    map_free(map);
}

/* Takes the first start one step further. All have answered. */
static void advance(struct errand *errand, const struct survey *survey) {
    if (!survey->newest) {
        propose(errand, survey);
        return;
    }
    bool have_all_joined = true;
    for (size_t i = 0; i < survey->count; i++) {
        struct remote *remote = survey->findings[i].remote;
        if (survey->findings[i].map)
            continue;
        have_all_joined = false;
        errand_ask(errand, remote, PART_WORDS("JOIN", remote->name, survey->newest->hello.map));
    }
    survey->newest->map->epoch++;
    for (size_t i = 0; have_all_joined && i < survey->count; i++)
        errand_ask(errand, survey->findings[i].remote,
                   PART_WORDS("MAP", upkeep_encode_map(errand, survey->newest->map)));
}

/* So that a mistake in the list is found now, if it can be. */
static bool has_tried_all(const struct router *router, const struct survey *survey, int64_t since) {
    for (size_t i = 0; i < survey->count; i++) {
        const struct finding *finding = &survey->findings[i];
        if (!finding->has_answered && (finding->remote->candidate || finding->remote->connection))
            return router_now(router) - since > PATIENCE_MILLISECONDS;
    }
    return true;
}

static void adopt(struct errand *errand, const struct survey *survey) {
    struct router *router = errand->router;
    route_close_wires(errand->route);
    /* Those that have connected since are checked as they connect again. */
    for (size_t i = 0; i < survey->count; i++) {
        if (!survey->findings[i].has_answered || names_one_that_left(survey, &survey->findings[i]))
            remote_disconnect(survey->findings[i].remote, BYTES("it has yet to be checked"));
    }
    upkeep_adopt_map(router, map_decode(survey->newest->hello.map));
    size_t count = 0;
    for (size_t i = 0; i < router->map->member_count; i++)
        count += !map_has_lost(router->map, i);
    logger_write(LOGGER_NOTICE, "Routing to %zu partitions, by the map of epoch %" PRIu64, count,
                 router->map->epoch);
    front_release_all(router);
}

void founding_run(struct errand *errand) {
    struct router *router = errand->router;
    int64_t began_at = router_now(router);
    bool had_problem = false;
    while (!router->map && !errand_must_stop(errand)) {
        struct survey survey;
        take_survey(errand, &survey);
        judge(&survey);
        bool has_problem = survey.problem.size > 0;
        bool is_founded = survey.newest && survey.newest->map->epoch != FOUNDING_EPOCH;
        /* Another router may have been at work between two of the answers. */
        if (has_problem && had_problem)
            router_give_up(router, "%s", survey.problem.data);
        else if (!has_problem && is_founded && has_tried_all(router, &survey, began_at))
            adopt(errand, &survey);
        else if (!has_problem && !is_founded && survey.answers == survey.count)
            advance(errand, &survey);
        had_problem = has_problem;
        free_survey(&survey);
        errand_forget(errand);
        if (router->holds_clients && router_now(router) - began_at >= router_timeout(router))
            front_release_all(router);
        if (!router->map)
            errand_sleep(errand, router->holds_clients ? LOOK_MILLISECONDS : TICK_MILLISECONDS);
    }
}
