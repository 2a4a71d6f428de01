/* Who is in the group, and changes to that. */
#include "base/logger.h"
#include "cluster/state.h"

/* For raft to see a learner through the rest of the way. */
enum { NEAR_ENOUGH_ENTRIES = 64 };

static const char BUSY[] = "another change is under way; try again in a moment";
static const char NO_MEMBER[] = "no member has that raft address";

raft_index members_progress(const struct cluster *cluster, raft_id id) {
    raft_index index = 0;
    return raft_match_index(&cluster->node.raft, id, &index) == 0 ? index : 0;
}

static bool is_recent(const struct cluster *cluster, const struct peer *peer) {
    return peer_is_recent(peer, node_now(&cluster->node));
}

static void describe(struct cluster *cluster, const struct raft_server *server,
                     struct member *member) {
    struct raft *raft = &cluster->node.raft;
    *member = (struct member){
        .id = server->id,
        .role = server->role == RAFT_VOTER ? MEMBER_FOLLOWER : MEMBER_LEARNER,
        .is_self = server->id == raft->id,
    };
    (void)address_parse(&member->address, bytes_of(server->address));
    const struct peer *peer = peers_find(&cluster->node.peers, server->id);
    if (member->is_self)
        member->client_address = cluster->options.client_address;
    else if (peer)
        member->client_address = peer->card.client_address;
    member->is_reachable = member->is_self || is_recent(cluster, peer);
    member->index = member->is_self ? raft_last_index(raft) : members_progress(cluster, server->id);
}

void cluster_roster(struct cluster *cluster, struct roster *roster) {
    struct raft *raft = &cluster->node.raft;
    *roster = (struct roster){
        .term = raft_current_term(raft),
        .commit_index = raft_commit_index(raft),
        .applied_index = raft_last_applied(raft),
    };
    raft_id leader = 0;
    const char *leader_address = NULL;
    if (cluster_leader(cluster))
        raft_leader(raft, &leader, &leader_address);
    size_t voters = 0;
    while (roster->count < raft->configuration.n && roster->count < MAX_MEMBERS) {
        struct member *member = &roster->members[roster->count];
        describe(cluster, &raft->configuration.servers[roster->count++], member);
        voters += member->role != MEMBER_LEARNER;
        if (member->id == leader || (member->is_self && cluster_is_serving(cluster))) {
            member->role = MEMBER_LEADER;
            roster->leader = member;
        }
    }
    roster->quorum = voters / 2 + 1;
}

void members_greet(struct cluster *cluster) {
    struct roster roster;
    cluster_roster(cluster, &roster);
    node_stir(&cluster->node);
    for (size_t i = 0; i < roster.count; i++)
        if (!roster.members[i].is_self)
            transport_greet(&cluster->node.transport, &roster.members[i].address);
    if (roster.count == 0)
        for (size_t i = 0; i < cluster->options.peer_count; i++)
            if (!address_equal(&cluster->options.peers[i], &cluster->options.address))
                transport_greet(&cluster->node.transport, &cluster->options.peers[i]);
}

static const struct member *find_member(const struct roster *roster,
                                        const struct address *address) {
    for (size_t i = 0; i < roster->count; i++)
        if (address_equal(&roster->members[i].address, address))
            return &roster->members[i];
    return NULL;
}

static void on_changed(struct raft_change *change, int status) {
    (void)status;
    CONTAINER_OF(change, struct cluster, change)->is_changing = false;
}

static bool is_busy(const struct cluster *cluster) {
    return cluster->is_changing || cluster->successor;
}

static const char *note_change(struct cluster *cluster, int error, const char *verb,
                               const char *address) {
    if (error)
        return error == RAFT_CANTCHANGE ? BUSY : raft_strerror(error);
    cluster->is_changing = true;
    logger_write(LOGGER_NOTICE, "%s the member at %s", verb, address);
    return NULL;
}

const char *cluster_add(struct cluster *cluster, const struct address *address) {
    struct roster roster;
    cluster_roster(cluster, &roster);
    if (find_member(&roster, address))
        return "a member has that raft address; to replace it, remove it first";
    if (roster.count == MAX_MEMBERS)
        return "the group is as large as it can be";
    const struct peer *peer = peers_find_at(&cluster->node.peers, address);
    if (!is_recent(cluster, peer))
        return "no node has called from that raft address; start it with the group's raft-secret "
               "and with raft-peers naming the present members, and try again";
    if (is_busy(cluster))
        return BUSY;
    node_stir(&cluster->node);
    int error =
        raft_add(&cluster->node.raft, &cluster->change, peer->card.id, address->text, on_changed);
    return note_change(cluster, error, "Adding", address->text);
}

/* A member that was just added is a spare, to which raft sends nothing; a standby gets the log. */
void members_promote(struct cluster *cluster) {
    struct raft *raft = &cluster->node.raft;
    for (unsigned i = 0; i < raft->configuration.n && !is_busy(cluster); i++) {
        const struct raft_server *server = &raft->configuration.servers[i];
        raft_index progress = members_progress(cluster, server->id);
        bool is_near = progress > 0 && progress + NEAR_ENOUGH_ENTRIES >= raft_last_index(raft) &&
                       is_recent(cluster, peers_find(&cluster->node.peers, server->id));
        if (server->role == RAFT_SPARE || (server->role == RAFT_STANDBY && is_near)) {
            int role = server->role == RAFT_SPARE ? RAFT_STANDBY : RAFT_VOTER;
            node_stir(&cluster->node);
            cluster->is_changing =
                raft_assign(raft, &cluster->change, server->id, role, on_changed) == 0;
        }
    }
}

static bool has_majority_without(const struct roster *roster, const struct member *leaver) {
    size_t voters = 0;
    size_t reachable = 0;
    for (const struct member *member = roster->members; member < roster->members + roster->count;
         member++) {
        if (member != leaver && member->role != MEMBER_LEARNER) {
            voters++;
            reachable += member->is_reachable;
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
    node_stir(&cluster->node);
    int error = raft_remove(&cluster->node.raft, &cluster->change, member->id, on_changed);
    return note_change(cluster, error, "Removing", address->text);
}

static bool can_lead(const struct member *member) {
    return member->role == MEMBER_FOLLOWER && member->is_reachable;
}

const char *cluster_hand_over(struct cluster *cluster, const struct address *address) {
    struct roster roster;
    cluster_roster(cluster, &roster);
    const struct member *successor = address ? find_member(&roster, address) : NULL;
    if (address && !successor)
        return NO_MEMBER;
    if (address && !can_lead(successor))
        return successor->is_self ? "that member leads already"
                                  : "that member cannot be reached, or is still catching up";
    for (size_t i = 0; !address && i < roster.count; i++)
        if (can_lead(&roster.members[i]) &&
            (!successor || roster.members[i].index > successor->index))
            successor = &roster.members[i];
    if (!successor)
        return "no follower can be reached";
    if (is_busy(cluster))
        return BUSY;
    cluster->successor = successor->id;
    node_stir(&cluster->node);
    logger_write(LOGGER_NOTICE, "Handing over to the member at %s", successor->address.text);
    return NULL;
}
