#include "machine.h"

#include "base/reclaim.h"
#include "cluster/node/peers.h"
#include "commands/families.h"
#include "connection.h"
#include "disk.h"
#include "faults.h"
#include "network.h"
#include "referee.h"
#include "service/service.h"
#include "trace.h"
#include "txn/engine.h"

enum { DATABASES = 1, TURN_TIME = 20, MOST_RESTLESS_TURNS = 20000 };

static const int64_t FIRST_MOMENT = 1800000000000;

static struct machine *machine_of(struct environment *environment) {
    return CONTAINER_OF(environment, struct machine, environment);
}

static int64_t read_clock(struct environment *environment) {
    const struct machine *machine = machine_of(environment);
    int64_t elapsed = world.now > machine->clock_read_at ? world.now - machine->clock_read_at : 0;
    return machine->clock + elapsed * machine->clock_rate / NORMAL_CLOCK_RATE;
}

void machine_set_clock_rate(struct machine *machine, int64_t rate) {
    machine->clock = read_clock(&machine->environment);
    machine->clock_read_at = world.now;
    machine->clock_rate = rate;
    machine->wakes_at = world.now;
}

static uint64_t draw_random(struct environment *environment) {
    (void)environment;
    return random_next(&world.random);
}

static void send_message(struct environment *environment, const char *address, struct bytes head,
                         struct bytes body) {
    network_send(machine_of(environment), network_find(address), head, body);
}

static size_t measure_backlog(struct environment *environment, const char *address) {
    (void)environment;
    return network_find(address)->cluster ? 0 : SIZE_MAX;
}

/* A message leaves at once, which is the earliest that it can. */
static void do_nothing(struct environment *environment) {
    (void)environment;
}

static void let_time_pass(struct machine *machine, int64_t duration) {
    machine->is_occupied = true;
    world_run_until(world.now + duration);
    machine->is_occupied = false;
    world.current = machine;
}

static bool await_messages(struct environment *environment, int milliseconds) {
    if (milliseconds > 0)
        let_time_pass(machine_of(environment), (int64_t)milliseconds * MILLISECOND);
    network_deliver(machine_of(environment));
    return true;
}

static void on_relief(void *machine) {
    (void)machine;
}

static void on_new_leader(void *machine, const struct endpoint *before,
                          const struct endpoint *now) {
    (void)machine, (void)before, (void)now;
}

/* A sole founder may begin with a single server's data. */
static void prepare(struct machine *machine) {
    const struct cluster_options *options = &machine->options;
    bool has_seed = options->may_found && options->peer_count == 1 && one_in(2);
    struct engine *seed = has_seed ? engine_new(DATABASES) : NULL;
    machine->disk = fake_disk_new(random_next(&world.random));
    machine->dossier = (struct dossier){0};
    machine->is_damaged = machine->needs_replacing = false;
    world.current = machine;
    REQUIRE(
        cluster_prepare(&machine->disk->directory, options, &machine->environment, DATABASES, seed),
        "a directory cannot be prepared");
    if (seed)
        engine_free(seed);
}

static void name_peers(struct cluster_options *options, int count) {
    for (options->peer_count = 0; options->peer_count < (size_t)count; options->peer_count++)
        options->peers[options->peer_count] = network_address((int)options->peer_count);
}

void machine_install(struct machine *machine, int founders, const struct cluster_tuning *tuning) {
    int number = (int)(machine - world.machines);
    *machine = (struct machine){
        .number = number,
        .options = {.address = network_address(number),
                    .clients = {network_address(number)},
                    .may_found = number < founders,
                    .election_timeout = (unsigned)(world.timeout / MILLISECOND),
                    .host = {machine, connections_doubt, connections_finish, on_relief,
                             on_new_leader},
                    .tuning = *tuning},
        .environment = {-1, read_clock, draw_random, send_message, measure_backlog, do_nothing,
                        await_messages, do_nothing},
        .clock = (10000 + below(100000)) * MILLISECOND,
        .clock_rate = NORMAL_CLOCK_RATE,
        .starts_at = NEVER,
    };
    name_peers(&machine->options, number < founders ? founders : MACHINES);
    prepare(machine);
}

void machine_enter(struct machine *machine) {
    int64_t steady = read_clock(&machine->environment) / MILLISECOND;
    engine_set_time(machine->engine, FIRST_MOMENT + world.now / MILLISECOND + machine->clock_error,
                    steady);
    machine->wakes_at = world.now;
    world.current = machine;
}

static void go_down(struct machine *machine) {
    if (machine->service)
        service_free(machine->service);
    engine_free(machine->engine);
    reclaim_all();
    network_disconnect(machine);
    fake_disk_revive(machine->disk);
    machine->cluster = NULL;
    machine->service = NULL;
    machine->paused_until = 0;
    machine_set_clock_rate(machine, machine->clock_rate);
    machine->has_counted_mishap = false;
    machine->starts_at = world.now + below(one_in(2) ? world.timeout / 4 : 4 * world.timeout);
}

void machine_kill(struct machine *machine) {
    if (!machine->cluster)
        return;
    TRACE(machine, "goes down");
    world.current = machine;
    machine->disk->has_crashed = true;
    engine_stop(machine->engine);
    connections_drop(machine);
    cluster_free(machine->cluster);
    go_down(machine);
}

void machine_cut_power(struct machine *machine) {
    machine_kill(machine);
    TRACE(machine, "loses its power");
    fake_disk_cut_power(machine->disk, (enum fate)below(FATE_ANY + 1));
}

void machine_shut_down(struct machine *machine) {
    struct log *log = cluster_log(machine->cluster);
    machine_enter(machine);
    engine_stop(machine->engine);
    connections_drop(machine);
    (void)log->close(log);
    go_down(machine);
}

void machine_free(struct machine *machine) {
    machine_kill(machine);
    fake_disk_free(machine->disk);
}

void machine_wipe(struct machine *machine, bool may_found) {
    machine_free(machine);
    TRACE(machine, "is wiped");
    if (!may_found) {
        machine->options.may_found = false;
        name_peers(&machine->options, MACHINES);
    }
    prepare(machine);
    machine->starts_at = world.now + below(world.timeout);
}

static void start(struct machine *machine) {
    struct fake_disk *disk = machine->disk;
    TRACE(machine, "starts");
    machine->engine = engine_new(DATABASES);
    machine_enter(machine);
    disk_update_room(machine);
    faults_meddle_with_start(machine);
    machine->cluster =
        cluster_start(machine->engine, &machine->options, &disk->directory, &machine->environment);
    faults_count_mishap(machine, FAULT_CRASH_IN_RECOVERY);
    if (!machine->cluster) {
        bool has_excuse = disk_had_mishap(machine) || disk->limit != UINT64_MAX;
        REQUIRE(has_excuse || machine->is_damaged, "recovery: %c does not start",
                'a' + machine->number);
        machine->needs_replacing = !has_excuse;
        go_down(machine);
        if (one_in(2))
            machine_cut_power(machine);
        return;
    }
    machine->service = service_new(machine->engine, &(struct host){0});
    families_register(machine->service->registry);
    referee_note_start(machine);
    EACH_MACHINE (other) {
        other->new_links |= bit_of(machine);
        other->wakes_at = sooner(other->wakes_at, world.now + below(world.latency));
    }
}

static void note_links(struct machine *machine) {
    EACH_MACHINE (other)
        if ((machine->new_links & bit_of(other)) &&
            peers_find_at(machine->cluster, other->options.address.text))
            cluster_note_link(machine->cluster, &other->options.address, NULL);
    machine->new_links = 0;
}

/* A node gives up only for its disk, or because it finds that it has lost its data. */
static void exit_for_failure(struct machine *machine, const char *failure) {
    TRACE(machine, "exits: %s", failure);
    machine->needs_replacing = strstr(failure, "knew this member with other data") != NULL;
    REQUIRE(machine->needs_replacing || machine->is_damaged || disk_had_mishap(machine),
            "failure: %c exits: %s", 'a' + machine->number, failure);
    (one_in(2) ? machine_kill : machine_cut_power)(machine);
}

static void sleep_until_due(struct machine *machine, struct log *log) {
    int64_t idle = log->idle_time(log);
    int64_t engine_idle = engine_idle_time(machine->engine);
    if (engine_idle >= 0)
        idle = sooner(idle, engine_idle);
    machine->restless_turns = idle == 0 ? machine->restless_turns + 1 : 0;
    REQUIRE(machine->restless_turns < MOST_RESTLESS_TURNS, "rest: %c spins", 'a' + machine->number);
    machine->wakes_at =
        world.now + TURN_TIME + idle * MILLISECOND * NORMAL_CLOCK_RATE / machine->clock_rate;
}

/* As log.h has it. */
static void take_turn(struct machine *machine) {
    struct log *log = cluster_log(machine->cluster);
    machine_enter(machine);
    disk_update_room(machine);
    if (machine->new_links)
        note_links(machine);
    if (disk_run_jobs(machine))
        log->work(log);
    network_deliver(machine);
    connections_run_requests(machine);
    if (engine_idle_time(machine->engine) == 0)
        service_tick(machine->service);
    if (log->idle_time(log) == 0)
        log->work(log);
    log->submit(log);
    faults_count_mishap(machine, FAULT_CRASH_IN_WRITE);
    if (machine->disk->has_crashed) {
        (one_in(4) ? machine_kill : machine_cut_power)(machine);
        return;
    }
    referee_watch(machine);
    faults_meddle_with_turn(machine);
    connections_release_replies(machine);
    if (log->failure)
        exit_for_failure(machine, log->failure);
    else
        sleep_until_due(machine, log);
}

int64_t machine_due_at(const struct machine *machine) {
    if (!machine->cluster)
        return machine->needs_replacing ? NEVER : machine->starts_at;
    if (machine->is_occupied)
        return NEVER;
    int64_t due = sooner(machine->wakes_at, sooner(network_due_at(machine), disk_due_at(machine)));
    return due > machine->paused_until ? due : machine->paused_until;
}

void machine_step(struct machine *machine) {
    (machine->cluster ? take_turn : start)(machine);
}

void machine_run_long_command(struct machine *machine, int64_t duration) {
    for (int64_t end = world.now + duration; world.now < end;) {
        let_time_pass(machine, world.timeout / 16);
        cluster_keep_alive(machine->cluster);
        referee_watch(machine);
    }
    machine->wakes_at = world.now;
}
