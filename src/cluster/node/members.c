#include "cluster/node/members.h"

#include "base/logger.h"
#include "cluster/node/configuration.h"
#include "cluster/node/consensus.h"
#include "cluster/node/health.h"
#include "cluster/node/peers.h"

/* For a learner to get a vote without holding commits up for long. */
enum { NEAR_ENOUGH_ENTRIES = 64 };

static const char BUSY[] = "another change is under way; try again in a moment";
static const char NO_MEMBER[] = "no member has that raft address";

static void describe_self(const struct cluster *cluster, struct member *member) {
    member->client_address = cluster->options.clients.address;
    member->tls_port = cluster->options.clients.tls_port;
    member->is_self = member->is_reachable = true;
    member->is_full = health_room(cluster) != ROOM_ENOUGH;
    member->has_lost_entries = cluster->identity.has_lost_entries;
    member->index = cluster_last_index(cluster);
}

static void describe_peer(const struct cluster *cluster, const struct peer *peer,
                          struct member *member) {
    member->client_address = peer->card.clients.address;
    member->tls_port = peer->card.clients.tls_port;
    member->is_reachable = peer_is_recent(cluster, peer);
    member->is_full = peer->card.room != ROOM_ENOUGH;
    member->has_lost_entries = peer->card.has_lost_entries;
    if (cluster->raft.state != RAFT_LEADER)
        return;
    member->index =
        peer->lacks_entries ? peer->last_index : consensus_match_index(cluster, peer->id);
    if (member->index < cluster->raft.commit_index && peer->caught_up_at)
        member->lag = (uint64_t)(cluster->now - peer->caught_up_at) / 1000;
}

void cluster_roster(struct cluster *cluster, struct roster *roster) {
    const struct raft *raft = &cluster->raft;
    const struct replica *replica = &cluster->replica;
    *roster = (struct roster){
        .quorum = configuration_voters(&raft->configuration) / 2 + 1,
        .group = cluster->identity.group,
        .term = raft->current_term,
        .commit_index = raft->commit_index,
        .applied_index = replica->own_term ? raft->commit_index : replica->applied_index,
        .last_index = cluster_last_index(cluster),
        .last_term = raft_log_term(&cluster->raft_log, cluster_last_index(cluster)),
    };
    uint64_t leader = cluster_is_serving(cluster) ? raft->id : cluster->leader.id;
    while (roster->count < raft->configuration.n && roster->count < MAX_MEMBERS) {
        const struct raft_server *server = &raft->configuration.servers[roster->count];
        struct member *member = &roster->members[roster->count++];
        member->id = server->id;
        member->role = server->role == RAFT_VOTER ? MEMBER_FOLLOWER : MEMBER_LEARNER;
        (void)address_parse(&member->address, bytes_of(server->address));
        const struct peer *peer = peers_find(cluster, server->id);
        if (server->id == raft->id)
            describe_self(cluster, member);
        else if (peer)
            describe_peer(cluster, peer, member);
        if (server->id == leader && cluster_leader(cluster)) {
            member->role = MEMBER_LEADER;
            roster->leader = member;
        }
    }
}

bool members_lack_room(struct cluster *cluster) {
    const struct raft_configuration *configuration = &cluster->raft.configuration;
    size_t full = 0;
    size_t others = 0;
    for (unsigned i = 0; i < configuration->n; i++) {
        const struct raft_server *server = &configuration->servers[i];
        const struct peer *peer = peers_find(cluster, server->id);
        if (server->role != RAFT_VOTER)
            continue;
        if (server->id == cluster->raft.id)
            others++;
        else if (peer_is_recent(cluster, peer))
            ++*(peer->card.room == ROOM_ENOUGH ? &others : &full);
    }
    return full > 0 && others <= configuration_voters(configuration) / 2;
}

static const struct member *find_member(const struct roster *roster,
                                        const struct address *address) {
    for (size_t i = 0; i < roster->count; i++)
        if (address_equal(&roster->members[i].address, address))
            return &roster->members[i];
    return NULL;
}

static bool is_busy(const struct cluster *cluster) {
    return cluster->raft.configuration_uncommitted_index || cluster->successor ||
           !cluster_leads_in(cluster, cluster->term);
}

/* Puts a server at an address, in place of any other; with an id of 0, none. */
static void change(struct cluster *cluster, const char *address, uint64_t id, int role) {
    const struct raft_configuration *present = &cluster->raft.configuration;
    struct raft_server servers[MAX_MEMBERS];
    struct raft_server changed = {id, (char *)address, role};
    size_t count = 0;
    for (unsigned i = 0; i < present->n; i++) {
        if (strcmp(present->servers[i].address, address) != 0)
            servers[count++] = present->servers[i];
        else if (id)
            servers[count++] = changed;
    }
    if (!configuration_at(present, address))
        servers[count++] = changed;
    struct packed_configuration packed;
    configuration_pack(servers, count, &packed);
    consensus_submit(cluster, LOG_ENTRY_CHANGE, packed_configuration_bytes(&packed));
}

/* A founder that finds its seat taken stops at once, so its card is no sign of life. */
static const struct peer *find_applicant(struct cluster *cluster, const char *address) {
    const struct peer *peer = peers_find_at(cluster, address);
    return peer_is_recent(cluster, peer) && peer->is_welcome &&
                   !(peer->card.founders && *peer->card_problem) &&
                   !configuration_find(&cluster->raft.configuration, peer->id)
               ? peer
               : NULL;
}

/* Every majority of the voters before is one of those after, so this takes a single change. */
static void fill_seat(struct cluster *cluster, const struct peer *peer) {
    logger_write(LOGGER_NOTICE, "Seating the founder at %s", peer->address.text);
    change(cluster, peer->address.text, peer->id, RAFT_VOTER);
}

const char *cluster_add(struct cluster *cluster, const struct address *address) {
    const struct raft_configuration *configuration = &cluster->raft.configuration;
    const struct raft_server *seat = configuration_at(configuration, address->text);
    if (seat && !is_vacant_seat(seat->id))
        return "a member has that raft address; to replace it, remove it first";
    if (!seat && configuration->n == MAX_MEMBERS)
        return "the group is as large as it can be";
    const struct peer *peer = find_applicant(cluster, address->text);
    if (!peer)
        return "no node has called from that raft address; start it with the group's raft-secret "
               "and with raft-peers naming the present members, and try again";
    if (is_busy(cluster))
        return BUSY;
    if (seat) {
        fill_seat(cluster, peer);
    } else {
        logger_write(LOGGER_NOTICE, "Adding the member at %s", address->text);
        change(cluster, address->text, peer->id, RAFT_STANDBY);
    }
    return NULL;
}

static bool has_caught_up(struct cluster *cluster, uint64_t id) {
    uint64_t match = consensus_match_index(cluster, id);
    const struct peer *peer = peers_find(cluster, id);
    return match > 0 && match + NEAR_ENOUGH_ENTRIES >= cluster_last_index(cluster) &&
           peer_is_recent(cluster, peer) && !peer->card.has_lost_entries;
}

/* A learner has promised nothing, so a new node at its address takes its place: ADD may have gone
 * by the last greeting of a node that was about to be emptied. Earlier releases added a member as a
 * spare, to which the core sends nothing. */
void members_tend(struct cluster *cluster) {
    for (unsigned i = 0; i < cluster->raft.configuration.n && !is_busy(cluster); i++) {
        const struct raft_server *server = &cluster->raft.configuration.servers[i];
        const struct peer *applicant = find_applicant(cluster, server->address);
        if (applicant && applicant->card.founders && is_vacant_seat(server->id))
            fill_seat(cluster, applicant);
        else if (applicant && server->role != RAFT_VOTER)
            change(cluster, server->address, applicant->id, RAFT_STANDBY);
        else if (server->role == RAFT_SPARE)
            change(cluster, server->address, server->id, RAFT_STANDBY);
        else if (server->role == RAFT_STANDBY && has_caught_up(cluster, server->id))
            change(cluster, server->address, server->id, RAFT_VOTER);
    }
}

static bool has_majority_without(const struct roster *roster, const struct member *leaver) {
    size_t voters = 0;
    size_t reachable = 0;
    for (const struct member *member = roster->members; member < roster->members + roster->count;
         member++) {
        if (member != leaver && member->role != MEMBER_LEARNER) {
            voters++;
            reachable += member->is_reachable && !member->has_lost_entries;
        }
    }
    return reachable > voters / 2;
}

const char *cluster_remove(struct cluster *cluster, const struct address *address) {
    struct roster roster;
    cluster_roster(cluster, &roster);
    const struct member *member = find_member(&roster, address);
    if (!member)
        return NO_MEMBER;
    if (member->is_self)
        return "that is the leader; use TXSPACE.RAFT HANDOVER first";
    if (!has_majority_without(&roster, member))
        return "too few of the other members can be reached to make a majority";
    if (is_busy(cluster))
        return BUSY;
    logger_write(LOGGER_NOTICE, "Removing the member at %s", address->text);
    change(cluster, address->text, 0, RAFT_SPARE);
    return NULL;
}

static bool can_lead(const struct member *member) {
    return member->role == MEMBER_FOLLOWER && member->is_reachable && !member->is_full &&
           !member->has_lost_entries;
}

const char *cluster_hand_over(struct cluster *cluster, const struct address *address) {
    struct roster roster;
    cluster_roster(cluster, &roster);
    const struct member *successor = address ? find_member(&roster, address) : NULL;
    if (address && !successor)
        return NO_MEMBER;
    if (address && !can_lead(successor))
        return successor->is_self
                   ? "that member leads already"
                   : "that member cannot be reached, is still catching up, or has a full disk";
    for (size_t i = 0; !address && i < roster.count; i++)
        if (can_lead(&roster.members[i]) &&
            (!successor || roster.members[i].index > successor->index))
            successor = &roster.members[i];
    if (!successor)
        return "no follower can be reached";
    if (is_busy(cluster))
        return BUSY;
    cluster->successor = successor->id;
    cluster->is_stirred = true;
    logger_write(LOGGER_NOTICE, "Handing over to the member at %s", successor->address.text);
    return NULL;
}
