#include "referee.h"

#include "base/crc32c.h"
#include "cluster/node/configuration.h"
#include "cluster/node/founding.h"
#include "tally.h"
#include "trace.h"

#include <inttypes.h>

struct committed_entry {
    uint64_t term; /* 0 unless it has been seen */
    uint32_t size;
    uint32_t checksum; /* 0 unless its payload has been seen */
};

struct history {
    uint64_t group;
    struct committed_entry *entries; /* by index */
    size_t entry_capacity;
    uint64_t *leaders; /* by term */
    size_t leader_capacity;
    struct voters voters; /* the latest that are committed */
};

static struct history *histories;
static size_t history_count;
static size_t history_capacity;
static uint64_t highest_term;

void referee_begin(void) {
    highest_term = 1;
}

void referee_free(void) {
    while (history_count > 0) {
        memory_free(histories[--history_count].entries);
        memory_free(histories[history_count].leaders);
    }
    memory_free(histories);
    histories = NULL;
    history_capacity = 0;
}

static void *grow_with_zeros(void *array, size_t *capacity, size_t count, size_t item_size) {
    size_t before = *capacity;
    array = memory_grow(array, capacity, count, item_size);
    memset((char *)array + before * item_size, 0, (*capacity - before) * item_size);
    return array;
}

static struct history *history_of(uint64_t group) {
    for (size_t i = 0; i < history_count; i++)
        if (histories[i].group == group)
            return &histories[i];
    if (history_count > 0)
        tally_feat(FEAT_RIVAL_GROUP);
    histories = memory_grow(histories, &history_capacity, history_count + 1, sizeof *histories);
    histories[history_count] = (struct history){group};
    return &histories[history_count++];
}

static int letter_of(const struct machine *machine) {
    return 'a' + machine->number;
}

static void note_vote(struct machine *machine, uint64_t term, uint64_t candidate) {
    struct dossier *dossier = &machine->dossier;
    REQUIRE(term > dossier->vote_term || candidate == dossier->vote,
            "promises: %c votes twice in term %" PRIu64, letter_of(machine), term);
    dossier->vote_term = term;
    dossier->vote = candidate;
}

static void note_result(struct machine *machine, const struct message *message) {
    const struct raft_log *log = &machine->cluster->raft_log;
    uint64_t index = message->result.last_index;
    const struct log_entry *entry = raft_log_entry(log, index);
    REQUIRE(index <= raft_log_last_index(log), "promises: %c claims entry %" PRIu64 " and lacks it",
            letter_of(machine), index);
    if (message->result.rejected || !entry)
        return;
    REQUIRE(entry->record <= log->writer.durable,
            "promises: %c acknowledges entry %" PRIu64 " before it is synced", letter_of(machine),
            index);
    machine->dossier.acknowledged_index = index;
    machine->dossier.acknowledged_term = entry->term;
}

void referee_hear(struct machine *machine, const struct message *message) {
    if (!machine->cluster || message->kind == MESSAGE_HELLO)
        return;
    machine->dossier.spoken_term = machine->cluster->raft.current_term;
    if (message->kind == MESSAGE_APPEND_RESULT)
        note_result(machine, message);
    else if (message->kind == MESSAGE_REQUEST_VOTE && !message->candidate.is_pre_vote)
        note_vote(machine, message->term, message->from);
    else if (message->kind == MESSAGE_VOTE_RESULT && message->vote.is_granted &&
             !message->vote.is_pre_vote)
        note_vote(machine, message->term, message->to);
}

static bool has_what_it_acknowledged(const struct machine *machine) {
    const struct raft_log *log = &machine->cluster->raft_log;
    const struct dossier *dossier = &machine->dossier;
    return dossier->acknowledged_index <= log->snapshot.index ||
           raft_log_term(log, dossier->acknowledged_index) == dossier->acknowledged_term;
}

void referee_note_start(struct machine *machine) {
    const struct identity *identity = &machine->cluster->identity;
    struct dossier *dossier = &machine->dossier;
    REQUIRE(identity->term >= dossier->spoken_term, "promises: %c has forgotten its term",
            letter_of(machine));
    REQUIRE(identity->has_lost_entries || has_what_it_acknowledged(machine),
            "promises: %c has forgotten entry %" PRIu64 ", and does not know it",
            letter_of(machine), dossier->acknowledged_index);
    machine->is_damaged = false;
    dossier->commit_index = 0;
    dossier->voters.index = UINT64_MAX;
    dossier->has_history = dossier->acknowledged_index > 1 && !identity->has_lost_entries;
    referee_watch(machine);
}

static struct voters voters_of(const struct raft_configuration *configuration, uint64_t index) {
    struct voters voters = {index};
    for (unsigned i = 0; i < configuration->n; i++) {
        const struct raft_server *server = &configuration->servers[i];
        voters.digest += server->id >> server->role;
        if (server->role == RAFT_VOTER)
            voters.ids[voters.count++] = server->id;
    }
    return voters;
}

static struct voters voters_in_log(const struct raft_log *log, uint64_t up_to) {
    struct bytes packed;
    struct raft_configuration configuration;
    uint64_t index = raft_log_configuration(log, up_to, &packed);
    (void)configuration_unpack(&configuration, packed);
    struct voters voters = voters_of(&configuration, index);
    raft_configuration_close(&configuration);
    return voters;
}

static void watch_members(struct machine *machine) {
    const struct cluster *cluster = machine->cluster;
    struct voters *voters = &machine->dossier.voters;
    struct voters believed = voters_of(&cluster->raft.configuration, 0);
    struct bytes packed;
    uint64_t last_index = cluster_last_index(cluster);
    uint64_t index = raft_log_configuration(&cluster->raft_log, last_index, &packed);
    if (index != voters->index || believed.digest != voters->digest)
        *voters = voters_in_log(&cluster->raft_log, last_index);
    uint64_t pending = cluster->raft.configuration_uncommitted_index;
    REQUIRE(believed.digest == voters->digest && (!pending || pending == index),
            "members: %c does not go by the latest change in its log, at %" PRIu64,
            letter_of(machine), index);
    REQUIRE(!pending || voters_of(&cluster->raft.configuration_committed, 0).digest ==
                            voters_in_log(&cluster->raft_log, pending - 1).digest,
            "members: if the change at %" PRIu64
            " were cut, %c would not go back to the one before",
            pending, letter_of(machine));
}

static void watch_term(const struct machine *machine, struct history *history) {
    const struct raft *raft = &machine->cluster->raft;
    uint64_t term = raft->current_term;
    if (term > highest_term) {
        REQUIRE(raft->voted_for == raft->id, "terms: %c begins term %" PRIu64 " with no candidate",
                letter_of(machine), term);
        highest_term = term;
    }
    if (raft->state != RAFT_LEADER)
        return;
    history->leaders = grow_with_zeros(history->leaders, &history->leader_capacity, term + 1,
                                       sizeof *history->leaders);
    if (!history->leaders[term])
        tally_feat(FEAT_ELECTION);
    REQUIRE(!history->leaders[term] || history->leaders[term] == raft->id,
            "terms: %c is a second leader in term %" PRIu64, letter_of(machine), term);
    history->leaders[term] = raft->id;
}

static void compare_entry(const struct machine *machine, struct history *history, uint64_t index) {
    const struct raft_log *log = &machine->cluster->raft_log;
    const struct log_entry *entry = raft_log_entry(log, index);
    if (!entry)
        return;
    struct committed_entry *known = &history->entries[index];
    uint32_t checksum =
        entry->payload ? crc32c(0, (struct bytes){entry->payload, entry->size}) : known->checksum;
    REQUIRE(!known->term || (known->term == entry->term && known->size == entry->size &&
                             (!known->checksum || known->checksum == checksum)),
            "logs: %c commits another entry %" PRIu64 " than was committed before",
            letter_of(machine), index);
    *known = (struct committed_entry){entry->term, entry->size, checksum};
    if (entry->type == LOG_ENTRY_CHANGE && index > history->voters.index)
        history->voters = voters_in_log(log, index);
}

static void watch_commits(struct machine *machine, struct history *history) {
    uint64_t index = machine->cluster->raft.commit_index;
    uint64_t *checked = &machine->dossier.commit_index;
    REQUIRE(index >= *checked, "logs: the commit index of %c goes back", letter_of(machine));
    if (index == *checked)
        return;
    history->entries = grow_with_zeros(history->entries, &history->entry_capacity, index + 1,
                                       sizeof *history->entries);
    while (*checked < index)
        compare_entry(machine, history, ++*checked);
    if (!history->voters.index)
        history->voters = voters_in_log(&machine->cluster->raft_log, index);
    if (!world.group && index > 1)
        world.group = history->group;
}

void referee_watch(struct machine *machine) {
    const struct cluster *cluster = machine->cluster;
    const struct identity *identity = &cluster->identity;
    struct dossier *dossier = &machine->dossier;
    if (machine->disk->has_crashed || cluster->log.failure)
        return;
    if (identity->group != dossier->group) {
        REQUIRE(!dossier->has_history, "histories: %c takes its data to another group",
                letter_of(machine));
        dossier->commit_index = dossier->acknowledged_index = 0;
    }
    dossier->id = identity->id;
    dossier->group = identity->group;
    dossier->has_history |= cluster_last_index(cluster) > 1;
    dossier->is_voter = raft_role((struct raft *)&cluster->raft) == RAFT_VOTER;
    dossier->last_term = raft_log_term(&cluster->raft_log, cluster_last_index(cluster));
    dossier->has_lost_entries = identity->has_lost_entries;
    if (!has_what_it_acknowledged(machine))
        dossier->acknowledged_index = 0;
    if (cluster->health.identity_fault.error)
        tally_feat(FEAT_MUTE_TURN);
    if (!identity->group)
        return;
    struct history *history = history_of(identity->group);
    watch_members(machine);
    watch_term(machine, history);
    watch_commits(machine, history);
}

static bool is_sound(uint64_t id, unsigned without) {
    EACH_MACHINE (machine)
        if (machine->dossier.id == id)
            return !(without & bit_of(machine)) && !machine->is_damaged &&
                   !machine->needs_replacing && !machine->dossier.has_lost_entries &&
                   (machine->dossier.group == world.group || !machine->dossier.has_history);
    return false;
}

static bool has_majority(const struct voters *voters, unsigned without) {
    size_t sound = 0;
    for (size_t i = 0; i < voters->count; i++)
        sound += is_sound(voters->ids[i], without);
    return sound > voters->count / 2;
}

/* A learner that has heard a later leader neither votes for the node that promoted it, nor stands.
 * That node then waits for a majority without it. */
static unsigned learners_ahead_of(const struct machine *holder) {
    unsigned learners = 0;
    EACH_MACHINE (machine)
        if (!machine->dossier.is_voter && machine->dossier.last_term > holder->dossier.last_term)
            learners |= bit_of(machine);
    return learners;
}

bool referee_sees_majority(unsigned without) {
    if (!world.group)
        return false;
    const struct voters *committed = &history_of(world.group)->voters;
    EACH_MACHINE (machine)
        if (machine->dossier.group == world.group &&
            machine->dossier.voters.index > committed->index &&
            !has_majority(&machine->dossier.voters, without | learners_ahead_of(machine)))
            return false;
    return has_majority(committed, without);
}
