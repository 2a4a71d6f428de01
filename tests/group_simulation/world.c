#include "world.h"

#include "clients.h"
#include "machine.h"

struct world world;

static void run(int64_t time, bool stops_at_spotlight) {
    while (!(stops_at_spotlight && world.spotlight)) {
        struct machine *next = NULL;
        int64_t due = clients_due_at();
        EACH_MACHINE (machine) {
            int64_t machine_due = machine_due_at(machine);
            if (machine_due < due) {
                next = machine;
                due = machine_due;
            }
        }
        if (sooner(due, time) > world.now)
            world.now = sooner(due, time);
        if (due > time)
            return;
        if (next)
            machine_step(next);
        else
            clients_step();
    }
}

void world_run_until(int64_t time) {
    run(time, false);
}

void world_run_until_spotlight(int64_t time) {
    world.spotlight = NULL;
    run(time, true);
}

struct machine *world_find_leader(void) {
    struct machine *leader = NULL;
    int64_t count = 0;
    EACH_MACHINE (machine)
        if (machine->cluster && !machine->is_occupied && cluster_is_serving(machine->cluster) &&
            machine->cluster->identity.group == world.group && one_in(++count))
            leader = machine;
    return leader;
}
