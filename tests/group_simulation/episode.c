#include "episode.h"

#include "caretaker.h"
#include "clients.h"
#include "faults.h"
#include "machine.h"
#include "referee.h"
#include "support/facts.h"
#include "trace.h"

#include <inttypes.h>

enum {
    MOST_STORMS = 8,
    MOST_FAULTS = 30, /* in one storm */
    /* The longest that a node waits before it tries again to write a snapshot, and some more. */
    PATIENCE = 90 * 1000 * MILLISECOND,
};

static struct cluster_tuning choose_tuning(void) {
    struct cluster_tuning tuning;
    tuning.log.smallest_segment = UINT64_C(512) << below(2);
    tuning.log.cache_size = (size_t)64 << below(8);
    tuning.snapshot_floor = UINT64_C(2048) << below(5);
    tuning.trailing_size = one_in(3) ? 0 : UINT64_C(256) << below(5);
    tuning.slice = (size_t)8 << below(6);
    tuning.piece = (size_t)64 << below(6);
    return tuning;
}

static void set_up(uint64_t seed) {
    static const int sizes[] = {1, 1, 2, 3, 3, 3, 3, 4, 5, 5};
    world = (struct world){.random = {seed}};
    world.timeout = (int64_t)MILLISECOND * (one_in(2) ? 300 : 120);
    world.latency = (int64_t)200 << below(6);
    world.disk_time = (int64_t)200 << below(7);
    int founders = sizes[below(COUNT_OF(sizes))];
    bool are_staggered = one_in(3);
    struct cluster_tuning tuning = choose_tuning();
    TRACE(NULL, "%d founders, and an election timeout of %" PRId64 " ms", founders,
          world.timeout / MILLISECOND);
    referee_begin();
    EACH_MACHINE (machine) {
        machine_install(machine, founders, &tuning);
        if (machine->number < founders)
            machine->starts_at = below(are_staggered ? 8 * world.timeout : MILLISECOND);
    }
    clients_begin(world.timeout / 4 << below(4));
    faults_begin(one_in(12));
    if (one_in(4))
        faults_trouble_founding();
    if (!one_in(3))
        world_run_until(below(8 * world.timeout));
}

/* A fault often strikes at a delicate moment, or while the last is still being dealt with. */
static void storm(void) {
    int64_t longest_gap = world.timeout << below(3);
    clients_resume();
    for (int64_t left = 1 + below(one_in(2) ? 4 : MOST_FAULTS); left > 0; left--) {
        if (one_in(8))
            caretaker_mend();
        if (one_in(3)) {
            world_run_until(world.now +
                            below(one_in(2) ? longest_gap : world.latency + world.disk_time));
            world.spotlight = NULL;
        } else {
            world_run_until_spotlight(world.now + below(longest_gap));
        }
        faults_inject_one();
    }
    world_run_until(world.now + below(4 * world.timeout));
    TRACE(NULL, "The faults end");
    faults_end();
}

static void start_all(void) {
    EACH_MACHINE (machine)
        if (machine->starts_at != NEVER)
            machine->starts_at = world.now;
    world_run_until(world.now + MILLISECOND);
}

static bool can_recover(unsigned without) {
    return referee_sees_majority(without) || (!without && !faults_have_destroyed_data());
}

/* False if it turns out that too much was destroyed. */
static bool await(bool (*is_reached)(void), unsigned without, const char *failure) {
    for (int64_t deadline = world.now + PATIENCE; !is_reached();) {
        if (!can_recover(without))
            return false;
        REQUIRE(world.now < deadline, "recovery: %s", failure);
        world_run_until(world.now + world.timeout / 4);
    }
    return true;
}

/* Nobody helps, and if the group can do without one of its machines, it may have to. */
static bool resume_service(void) {
    start_all();
    struct machine *absent = &world.machines[below(MACHINES)];
    unsigned without = referee_sees_majority(bit_of(absent)) ? bit_of(absent) : 0;
    if (without) {
        machine_kill(absent);
        absent->starts_at = NEVER;
    }
    clients_wind_down();
    (void)await(clients_are_done, without, "a majority is sound, and the clients are not served");
    absent->starts_at = world.now;
    return await(clients_are_done, 0, "all are back, and the clients are not served");
}

static bool is_mended(void) {
    caretaker_mend();
    return caretaker_find_group_at_rest() != NULL;
}

static void compare_replicas(struct machine *leader) {
    struct facts expected = facts_of(leader->engine, 0);
    EACH_MACHINE (machine) {
        if (machine == leader || !caretaker_is_member(leader, machine))
            continue;
        struct facts found = facts_of(machine->engine, 0);
        REQUIRE(facts_agree(&expected, &found), "replicas: %c differs from the leader",
                'a' + machine->number);
        facts_free(&found);
    }
    facts_free(&expected);
}

static bool recover(bool is_last) {
    if (!resume_service())
        return false;
    if (!is_last && one_in(2))
        return true;
    if (!await(is_mended, 0, "some member does not catch up"))
        return false;
    struct machine *leader = caretaker_find_group_at_rest();
    machine_enter(leader);
    compare_replicas(leader);
    clients_audit(leader);
    return true;
}

uint64_t episode_run(uint64_t seed) {
    size_t memory = memory_used();
    set_up(seed);
    bool has_majority = true;
    for (int64_t left = 1 + below(MOST_STORMS); left > 0 && has_majority; left--) {
        storm();
        has_majority = recover(left == 1);
        tally_feat(has_majority ? FEAT_RECOVERY : FEAT_LOST_MAJORITY);
    }
    clients_free();
    EACH_MACHINE (machine)
        machine_free(machine);
    referee_free();
    REQUIRE(memory_used() == memory, "leaks: %zu bytes", memory_used() - memory);
    return world.digest;
}
