#include "caretaker.h"

#include "cluster/node/configuration.h"
#include "machine.h"
#include "network.h"

static struct machine *call_leader(void) {
    struct machine *leader = world_find_leader();
    if (!leader || leader->paused_until > world.now)
        return NULL;
    machine_enter(leader);
    return leader;
}

static const struct raft_configuration *members_of(const struct machine *leader) {
    return &leader->cluster->raft.configuration;
}

static const struct address *choose_member(const struct machine *leader) {
    const struct raft_configuration *members = members_of(leader);
    return &network_find(members->servers[below(members->n)].address)->options.address;
}

bool caretaker_is_member(const struct machine *leader, const struct machine *machine) {
    return configuration_find(members_of(leader), machine->dossier.id) != NULL;
}

bool caretaker_add(void) {
    struct machine *leader = call_leader();
    int64_t first = below(MACHINES);
    for (int64_t i = first; leader && i < first + MACHINES; i++) {
        struct machine *machine = &world.machines[i % MACHINES];
        if (!cluster_add(leader->cluster, &machine->options.address))
            return true;
        if (machine->starts_at == NEVER)
            machine->starts_at = world.now;
    }
    return false;
}

bool caretaker_remove(void) {
    struct machine *leader = call_leader();
    return leader && !cluster_remove(leader->cluster, choose_member(leader));
}

bool caretaker_hand_over(void) {
    struct machine *leader = call_leader();
    return leader && !cluster_hand_over(leader->cluster, one_in(2) ? choose_member(leader) : NULL);
}

static bool is_astray(const struct machine *machine) {
    return world.group && machine->dossier.group != world.group && machine->dossier.has_history;
}

void caretaker_mend(void) {
    EACH_MACHINE (machine)
        if (machine->needs_replacing || is_astray(machine))
            machine_wipe(machine, false);
    struct machine *leader = call_leader();
    for (unsigned i = 0; leader && i < members_of(leader)->n; i++) {
        const struct raft_server *member = &members_of(leader)->servers[i];
        const struct machine *machine = network_find(member->address);
        if (is_vacant_seat(member->id)) {
            if (!machine->options.may_found)
                (void)cluster_add(leader->cluster, &machine->options.address);
        } else if (member->id != machine->dossier.id) {
            (void)cluster_remove(leader->cluster, &machine->options.address);
        }
    }
}

static bool is_in_step(const struct machine *leader, const struct raft_server *member) {
    const struct cluster *cluster = network_find(member->address)->cluster;
    return member->role == RAFT_VOTER && cluster && cluster->identity.id == member->id &&
           !cluster->identity.has_lost_entries && !cluster->replica.is_loading &&
           !cluster->raft.configuration_uncommitted_index &&
           cluster->raft.current_term == leader->cluster->term &&
           (cluster == leader->cluster ||
            (cluster_is_readable(cluster) &&
             cluster->replica.applied_index == cluster_last_index(leader->cluster)));
}

static bool leads_group_at_rest(const struct machine *machine) {
    const struct cluster *cluster = machine->cluster;
    if (!cluster || cluster->identity.group != world.group || !cluster_is_serving(cluster) ||
        !cluster_is_drained(cluster))
        return false;
    for (unsigned i = 0; i < members_of(machine)->n; i++)
        if (!is_in_step(machine, &members_of(machine)->servers[i]))
            return false;
    return true;
}

struct machine *caretaker_find_group_at_rest(void) {
    EACH_MACHINE (machine)
        if (leads_group_at_rest(machine))
            return machine;
    return NULL;
}
