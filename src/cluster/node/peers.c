#include "cluster/node/peers.h"

#include "cluster/node/configuration.h"
#include "cluster/node/founding.h"
#include "cluster/node/health.h"

enum { GREETING_MILLISECONDS = 400 };

struct peer *peers_find(struct cluster *cluster, uint64_t id) {
    for (size_t i = 0; id && i < cluster->peer_count; i++)
        if (cluster->peers[i].id == id && cluster->peers[i].is_welcome)
            return &cluster->peers[i];
    return NULL;
}

struct peer *peers_find_at(struct cluster *cluster, const char *address) {
    for (size_t i = 0; i < cluster->peer_count; i++)
        if (strcmp(cluster->peers[i].address.text, address) == 0)
            return &cluster->peers[i];
    return NULL;
}

struct peer *peers_place(struct cluster *cluster, const struct address *address) {
    struct peer *peer = peers_find_at(cluster, address->text);
    if (peer)
        return peer;
    if (cluster->peer_count < COUNT_OF(cluster->peers)) {
        peer = &cluster->peers[cluster->peer_count++];
    } else {
        peer = cluster->peers;
        for (size_t i = 1; i < cluster->peer_count; i++)
            if (cluster->peers[i].heard_at < peer->heard_at)
                peer = &cluster->peers[i];
    }
    *peer = (struct peer){.address = *address};
    return peer;
}

void peers_send(struct cluster *cluster, const char *address, struct message *message) {
    if (cluster->log.failure ||
        (cluster->health.identity_fault.error && message->kind != MESSAGE_HELLO))
        return;
    message->group = cluster->identity.group;
    message->from = cluster->identity.id;
    char head[LARGEST_MESSAGE_HEAD];
    cluster->environment->send(cluster->environment, address, message_encode(message, head),
                               message->body);
}

void peers_greet_one(struct cluster *cluster, const struct address *address) {
    const struct identity *identity = &cluster->identity;
    const struct raft_server *seat = configuration_at(&cluster->raft.configuration, address->text);
    struct card card = {
        .address = identity->address,
        .clients = cluster->options.clients,
        .databases = identity->databases,
        .founders = cluster->founders,
        .seat = seat ? seat->id : 0,
        .room = health_room(cluster),
        .has_history = founding_has_history(cluster),
        .has_lost_entries = identity->has_lost_entries,
    };
    struct buffer body = {0};
    card_encode(&card,
                card.has_history ? BYTES("") : packed_configuration_bytes(&identity->charter),
                &body);
    peers_send(cluster, address->text,
               &(struct message){.kind = MESSAGE_HELLO, .body = buffer_bytes(&body)});
    buffer_free(&body);
}

/* Whoever calls is answered, so that a node that is turned away learns why. */
bool peers_is_greeted(const struct cluster *cluster, const struct peer *peer) {
    const struct raft_configuration *configuration = &cluster->raft.configuration;
    if (configuration_at(configuration, peer->address.text) || peer_is_recent(cluster, peer))
        return true;
    bool is_member = configuration_find(configuration, cluster->identity.id) != NULL;
    for (size_t i = 0; !is_member && i < cluster->options.peer_count; i++)
        if (address_equal(&cluster->options.peers[i], &peer->address))
            return true;
    return false;
}

static void know_of(struct cluster *cluster, const char *text) {
    struct address address;
    if (address_parse(&address, bytes_of(text)) &&
        !address_equal(&address, &cluster->identity.address))
        (void)peers_place(cluster, &address);
}

void peers_greet(struct cluster *cluster) {
    if (cluster->now < cluster->greet_at && health_room(cluster) == cluster->greeted_room)
        return;
    if (cluster->health.identity_fault.error)
        health_save_identity(cluster);
    cluster->greet_at = cluster->now + GREETING_MILLISECONDS;
    cluster->greeted_room = health_room(cluster);
    for (unsigned i = 0; i < cluster->raft.configuration.n; i++)
        know_of(cluster, cluster->raft.configuration.servers[i].address);
    for (size_t i = 0; i < cluster->options.peer_count; i++)
        know_of(cluster, cluster->options.peers[i].text);
    for (size_t i = 0; i < cluster->peer_count; i++)
        if (peers_is_greeted(cluster, &cluster->peers[i]))
            peers_greet_one(cluster, &cluster->peers[i].address);
}

static const char *find_objection(const struct cluster *cluster, const struct peer *peer) {
    const struct identity *identity = &cluster->identity;
    if (peer->card.databases != identity->databases)
        return "the two have different numbers of databases";
    if (peer->group && identity->group && peer->group != identity->group)
        return "the two belong to different groups, whose data is never mixed. Each may have "
               "commits that the other lacks, so export them with txspace-check before you empty "
               "a node; see 'Two groups' in replication.md";
    return NULL;
}

static void judge(struct cluster *cluster, struct peer *peer) {
    const char *address = peer->address.text;
    const char *objection = find_objection(cluster, peer);
    const struct raft_server *seat = configuration_at(&cluster->raft.configuration, address);
    const char *obstacle = founding_obstacle(cluster, peer);
    peer->is_welcome = !objection;
    if (objection)
        health_note_problem(cluster, peer->card_problem, "Turned away the node at %s: %s", address,
                            objection);
    else if (seat && seat->id != peer->id && !is_vacant_seat(seat->id) &&
             (seat->role == RAFT_VOTER || peer->card.founders))
        health_note_problem(cluster, peer->card_problem,
                            "A new node has taken the address of the member at %s, or that has "
                            "lost its data: remove the member, then add it",
                            address);
    else if (obstacle)
        health_note_problem(cluster, peer->card_problem, "No group is founded with %s: %s", address,
                            obstacle);
    else
        *peer->card_problem = '\0';
}

void peers_take_hello(struct cluster *cluster, const struct message *hello) {
    struct card card;
    struct bytes charter;
    if (!card_decode(&card, &charter, hello->body) || hello->from == cluster->identity.id ||
        address_equal(&card.address, &cluster->identity.address))
        return;
    struct peer *peer = peers_place(cluster, &card.address);
    if (peer->id != hello->from || !peer_is_recent(cluster, peer))
        cluster->greet_at = 0;
    if (peer->id != hello->from)
        peer->round = peer->lacks_entries = 0;
    peer->id = hello->from;
    peer->group = hello->group;
    peer->card = card;
    peer->heard_at = cluster->now;
    if (card.databases == cluster->identity.databases)
        founding_meet(cluster, peer, charter);
    judge(cluster, peer);
}

struct peer *peers_admit(struct cluster *cluster, const struct message *message) {
    struct peer *peer = peers_find(cluster, message->from);
    if (!peer || message->to != cluster->identity.id || !message->group)
        return NULL;
    /* A node belongs to the group that first calls it by its id. */
    if (!cluster->identity.group)
        founding_join(cluster, message->group, BYTES(""));
    if (message->group != cluster->identity.group)
        return NULL;
    peer->heard_at = cluster->now;
    return peer;
}
