#include "cluster/peers.h"

#include "base/logger.h"
#include "base/memory.h"

enum { WARNING_MILLISECONDS = 5000 };

static const char *const REASONS[VERDICTS] = {
    [VERDICT_OTHER_GROUP] = "the two belong to different groups; founders need the same raft-peers",
    [VERDICT_OTHER_DATABASES] = "the two have different numbers of databases",
    [VERDICT_OTHER_NODE] =
        "a new node has taken a member's address; remove the member, then add it",
    [VERDICT_AMNESIA] = "it has lost its data, and has to join as a new member",
};

struct card peers_own_card(const struct peers *peers) {
    const struct identity *identity = &peers->identity;
    return (struct card){
        .group = identity->group,
        .id = identity->id,
        .incarnation = identity->incarnation,
        .databases = identity->databases,
        .address = identity->address,
        .client_address = peers->client_address,
    };
}

void peers_warn(struct peers *peers, int64_t now, const char *format, ...) {
    if (now < peers->next_warning_at)
        return;
    peers->next_warning_at = now + WARNING_MILLISECONDS;
    struct buffer line = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&line, format, arguments);
    va_end(arguments);
    logger_write(LOGGER_WARNING, "%s", line.data);
    buffer_free(&line);
}

static const struct acquaintance *find_founder(const struct identity *identity, uint64_t id) {
    for (size_t i = 0; i < identity->founder_count; i++)
        if (identity->founders[i].id == id)
            return &identity->founders[i];
    return NULL;
}

static enum verdict judge(const struct identity *identity, const struct card *card) {
    if (card->group && identity->group && card->group != identity->group)
        return VERDICT_OTHER_GROUP;
    if (card->databases != identity->databases)
        return VERDICT_OTHER_DATABASES;
    const struct acquaintance *founder = find_founder(identity, card->id);
    if (founder && founder->incarnation != card->incarnation)
        return VERDICT_AMNESIA;
    if (card->callee && card->callee != identity->id)
        return VERDICT_OTHER_NODE;
    return VERDICT_WELCOME;
}

/* A node belongs to the group whose raft first calls it. */
static void update_identity(struct peers *peers, const struct card *card) {
    struct identity *identity = &peers->identity;
    bool joins = !identity->group && card->callee && card->group;
    if (joins)
        identity->group = card->group;
    bool meets_founder = identity->group && card->incarnation != card->id &&
                         !find_founder(identity, card->id) && identity->founder_count < MAX_MEMBERS;
    if (meets_founder)
        identity->founders[identity->founder_count++] =
            (struct acquaintance){card->id, card->incarnation};
    int error = joins || meets_founder ? identity_save(identity, peers->directory) : 0;
    if (error && !peers->failure.size)
        buffer_printf(&peers->failure, "Cannot write %s/identity: %s", peers->directory->path,
                      strerror(error));
}

static struct peer *place_for(struct peers *peers, const struct address *address) {
    struct peer *oldest = peers->met;
    for (struct peer *peer = peers->met; peer < peers->met + COUNT_OF(peers->met); peer++) {
        if (address_equal(&peer->card.address, address))
            return peer;
        if (peer->met_at < oldest->met_at)
            oldest = peer;
    }
    return oldest;
}

enum verdict peers_meet(struct peers *peers, const struct card *card, int64_t now) {
    enum verdict verdict = judge(&peers->identity, card);
    if (verdict != VERDICT_WELCOME) {
        peers_warn(peers, now, "Turned away the node at %s: %s", card->address.text,
                   REASONS[verdict]);
        return verdict;
    }
    update_identity(peers, card);
    *place_for(peers, &card->address) = (struct peer){*card, now};
    return VERDICT_WELCOME;
}

void peers_take_refusal(struct peers *peers, const struct address *address, enum verdict verdict,
                        int64_t now) {
    if (verdict != VERDICT_AMNESIA)
        peers_warn(peers, now, "Turned away by the node at %s: %s", address->text,
                   REASONS[verdict]);
    else if (!peers->failure.size)
        buffer_printf(&peers->failure,
                      "The node at %s knew this member with other data. To replace the member, "
                      "delete %s, start this node with raft-peers naming only the others, and send "
                      "the leader TXSPACE.RAFT REMOVE and then TXSPACE.RAFT ADD for %s",
                      address->text, peers->directory->path, peers->identity.address.text);
}

const struct peer *peers_find(const struct peers *peers, uint64_t id) {
    for (size_t i = 0; id && i < COUNT_OF(peers->met); i++)
        if (peers->met[i].card.id == id)
            return &peers->met[i];
    return NULL;
}

const struct peer *peers_find_at(const struct peers *peers, const struct address *address) {
    for (size_t i = 0; i < COUNT_OF(peers->met); i++)
        if (address_equal(&peers->met[i].card.address, address))
            return &peers->met[i];
    return NULL;
}
