#include "faults.h"

#include "caretaker.h"
#include "disk.h"
#include "machine.h"
#include "referee.h"
#include "sabotage.h"
#include "spells.h"
#include "trace.h"

enum { EVERYONE = (1 << MACHINES) - 1 };

static int64_t weights[FAULT_KINDS];
static int64_t total_weight;
static unsigned watched_delicacies;
static bool is_storming;
static bool may_destroy_majority;
static bool has_destroyed_data;

void faults_begin(bool is_reckless) {
    int64_t odds = 2 + below(3);
    may_destroy_majority = is_reckless;
    has_destroyed_data = is_storming = false;
    watched_delicacies = (unsigned)random_next(&world.random);
    total_weight = 0;
    for (int kind = 0; kind < FAULT_KINDS; kind++) {
        bool is_staple = kind == FAULT_PARTITION || (is_reckless && kind == FAULT_WIPE);
        weights[kind] = one_in(odds) ? 1 << below(4) : is_staple;
        if (kind == FAULT_PARTITION || kind == FAULT_DAMAGE || kind == FAULT_FULL_DISK ||
            kind == FAULT_HANDOVER)
            weights[kind] *= 2;
        if (kind == FAULT_ADD)
            weights[kind] = one_in(2) ? 1 << below(5) : 0;
        else if (kind == FAULT_REMOVE)
            weights[kind] = weights[FAULT_ADD];
        if (safeguard_faults(tried_safeguard))
            weights[kind] = safeguard_faults(tried_safeguard) >> kind & 1;
        total_weight += weights[kind];
    }
}

void faults_end(void) {
    is_storming = false;
    spells_end_all();
    EACH_MACHINE (machine) {
        machine->paused_until = 0;
        machine->dies_in_snapshot = false;
        machine_set_clock_rate(machine, NORMAL_CLOCK_RATE);
        if (!disk_had_mishap(machine))
            machine->disk->mishap_at = 0;
    }
}

bool faults_have_destroyed_data(void) {
    return has_destroyed_data;
}

void faults_meddle_with_start(struct machine *machine) {
    if (is_storming && weights[FAULT_CRASH_IN_RECOVERY] > below(16))
        disk_plan_mishap(machine, one_in(4) ? MISHAP_ERROR : MISHAP_CRASH, 16);
}

/* A bit for each thing that the node is in the middle of. */
static unsigned find_delicacies(const struct cluster *cluster) {
    const struct raft *raft = &cluster->raft;
    const bool is_in[] = {
        cluster->identity.group && cluster_last_index(cluster) <= 1,
        raft->state == RAFT_CANDIDATE && !raft->candidate_state.in_pre_vote,
        cluster->office == OFFICE_ELECTED,
        cluster->office == OFFICE_SERVING,
        cluster->office == OFFICE_TRANSFERRING,
        raft->configuration_uncommitted_index % 2 == 1,
        raft->configuration_uncommitted_index % 2 == 0 && raft->configuration_uncommitted_index,
        cluster->fetch.is_active,
        cluster->replica.is_loading,
        cluster->replica.partial.size > 0,
        cluster->identity.has_lost_entries,
        cluster->health.identity_fault.error != 0,
    };
    unsigned bits = 0;
    for (size_t i = 0; i < COUNT_OF(is_in); i++)
        bits |= (unsigned)is_in[i] << i;
    return bits;
}

void faults_meddle_with_turn(struct machine *machine) {
    const struct cluster *cluster = machine->cluster;
    unsigned delicacies = find_delicacies(cluster);
    unsigned news = delicacies & ~machine->delicacies;
    machine->delicacies = delicacies;
    if (news & watched_delicacies)
        world.spotlight = machine;
    if (is_storming && news && cluster->fetch.is_active &&
        weights[FAULT_CRASH_IN_TRANSFER] > below(12))
        disk_plan_mishap(machine, MISHAP_CRASH, 16);
    if (machine->dies_in_snapshot && cluster->snapshots.stage != DRAFT_NONE) {
        machine->dies_in_snapshot = false;
        disk_plan_mishap(machine, MISHAP_CRASH, 16);
    }
}

void faults_count_mishap(struct machine *machine, enum fault_kind crash) {
    const struct cluster *cluster = machine->cluster;
    if (!disk_had_mishap(machine) || machine->has_counted_mishap)
        return;
    machine->has_counted_mishap = true;
    if (cluster && (cluster->fetch.is_active || cluster->fetch.retry_at > cluster->now))
        crash = FAULT_CRASH_IN_TRANSFER;
    else if (cluster && cluster->snapshots.job.draft.fault.error)
        crash = FAULT_CRASH_IN_SNAPSHOT;
    tally_fault(machine->disk->has_crashed ? crash : FAULT_DISK_ERROR);
}

static int64_t choose_duration(void) {
    return 1 + below(one_in(3) ? 8 * world.timeout : 3 * world.timeout);
}

static struct machine *choose_victim(void) {
    struct machine *victim = world.spotlight;
    if (!victim && one_in(2))
        victim = world_find_leader();
    for (int tries = 0; !victim || (victim->starts_at == NEVER && tries < 8); tries++)
        victim = &world.machines[below(MACHINES)];
    return victim;
}

static unsigned choose_some(void) {
    return (unsigned)below(EVERYONE + 1);
}

static void trouble_network(enum fault_kind kind, const struct machine *victim) {
    unsigned side = bit_of(victim) | (one_in(2) ? 0 : 1U << below(MACHINES));
    unsigned rest = EVERYONE & ~side & (one_in(4) ? choose_some() : EVERYONE);
    bool is_inward = one_in(2);
    struct spell spell = {kind, is_inward ? rest : side, is_inward ? side : rest,
                          choose_duration()};
    spell.ends_at = world.now + choose_duration();
    if (kind != FAULT_PARTITION && kind != FAULT_ONE_WAY && one_in(2))
        spell.from = spell.to = EVERYONE;
    if (kind == FAULT_LOSS)
        spell.strength = 5 + below(70);
    else if (kind == FAULT_LOSS_OF_KIND)
        spell.strength = one_in(2) ? MESSAGE_APPEND_ENTRIES + below(2) : 1 + below(MESSAGE_PONG);
    else if (kind == FAULT_DELAY || one_in(2))
        spell.strength = 1 + spell.strength / 8;
    spells_cast(spell);
}

void faults_trouble_founding(void) {
    for (int i = 0; i < 2; i++) {
        struct spell spell = {FAULT_ONE_WAY, 1U << below(2)};
        spell.to = choose_some();
        spell.ends_at = 2 * world.timeout + choose_duration();
        spells_cast(spell);
    }
}

static void trouble_disks(enum fault_kind kind, const struct machine *victim, int64_t strength) {
    unsigned victims = bit_of(victim) | (one_in(3) ? choose_some() : 0);
    spells_cast((struct spell){kind, victims, victims, strength, world.now + choose_duration()});
}

/* A machine that is suspended as a whole finds that no time has passed and no message has come. */
static void pause_machine(struct machine *victim) {
    int64_t duration = choose_duration();
    victim->paused_until = world.now + duration;
    if (one_in(2))
        return;
    machine_set_clock_rate(victim, victim->clock_rate);
    victim->clock_read_at = victim->paused_until;
    spells_cast((struct spell){FAULT_ONE_WAY, EVERYONE, bit_of(victim), 0, victim->paused_until,
                               .has_bitten = true});
}

static void skew_clock(struct machine *victim) {
    machine_set_clock_rate(victim, NORMAL_CLOCK_RATE / 4 + below(2 * NORMAL_CLOCK_RATE));
    victim->clock += one_in(3) ? choose_duration() : 0;
    victim->clock_error = below(120000) - 60000;
}

static void cut_power(struct machine *victim) {
    unsigned victims = bit_of(victim);
    for (int draws = one_in(4) ? 2 : 0; draws > 0; draws--)
        victims |= choose_some();
    EACH_MACHINE (machine)
        if (victims & bit_of(machine))
            machine_cut_power(machine);
}

static bool destroy_data(enum fault_kind kind, struct machine *victim) {
    if (victim->is_damaged || !(may_destroy_majority || referee_sees_majority(bit_of(victim))))
        return false;
    if (kind == FAULT_WIPE) {
        machine_wipe(victim, may_destroy_majority || one_in(2));
    } else if (one_in(8)) {
        victim->is_damaged = disk_damage_snapshot(victim);
    } else {
        (one_in(2) ? machine_shut_down : machine_kill)(victim);
        victim->is_damaged =
            (may_destroy_majority || referee_sees_majority(bit_of(victim))) && disk_damage(victim);
    }
    has_destroyed_data |= kind == FAULT_WIPE || victim->is_damaged;
    return kind == FAULT_WIPE || victim->is_damaged;
}

/* For a victim that is running. False if nothing has come of it, or nothing yet. */
static bool strike(enum fault_kind kind, struct machine *victim) {
    switch (kind) {
    case FAULT_PAUSE:
        pause_machine(victim);
        return true;
    case FAULT_LONG_COMMAND:
        machine_run_long_command(victim, choose_duration() / 2);
        return true;
    case FAULT_CLOCK:
        skew_clock(victim);
        return true;
    case FAULT_KILL:
        machine_kill(victim);
        return true;
    case FAULT_POWER_CUT:
        cut_power(victim);
        return true;
    case FAULT_SHUTDOWN:
        machine_shut_down(victim);
        return true;
    case FAULT_CRASH_IN_WRITE:
        disk_plan_mishap(victim, MISHAP_CRASH, 8);
        return false;
    case FAULT_DISK_ERROR:
        disk_plan_mishap(victim, one_in(2) ? MISHAP_ERROR : MISHAP_FULL, 16);
        return false;
    case FAULT_CRASH_IN_SNAPSHOT:
        victim->dies_in_snapshot = true;
        return false;
    case FAULT_SLOW_DISK:
        trouble_disks(kind, victim, 1 + choose_duration() / 2);
        return false;
    case FAULT_FULL_DISK:
        trouble_disks(kind, victim, below(one_in(2) ? 2 : 2048));
        return false;
    case FAULT_DAMAGE:
    case FAULT_WIPE:
        return destroy_data(kind, victim);
    case FAULT_SNAPSHOT:
        machine_enter(victim);
        return cluster_log(victim->cluster)->checkpoint(cluster_log(victim->cluster)) != 0;
    case FAULT_ADD:
        return caretaker_add();
    case FAULT_REMOVE:
        return caretaker_remove();
    case FAULT_HANDOVER:
        return caretaker_hand_over();
    default:
        return false;
    }
}

void faults_inject_one(void) {
    enum fault_kind kind = 0;
    is_storming = true;
    for (int64_t lot = below(total_weight); lot >= weights[kind]; kind++)
        lot -= weights[kind];
    struct machine *victim = choose_victim();
    TRACE(victim, "FAULT: %s", fault_name(kind));
    if (kind <= FAULT_REPEATS)
        trouble_network(kind, victim);
    else if (victim->cluster && victim->paused_until <= world.now && strike(kind, victim))
        tally_fault(kind);
}
