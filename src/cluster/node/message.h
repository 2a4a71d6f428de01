/* What nodes say to each other. Fields are those of base/codec.h.
 *
 *   message: kind, group, sender's id, receiver's id, term, five numbers, body (the rest)
 *
 * The body of an AppendEntries is its entries, each a record of storage/records.h as a string. That
 * of a hello is a card, that of an offer a snapshot's metadata, and that of a piece the next bytes
 * of a snapshot's stream. */
#pragma once

#include "cluster/storage/records.h"

enum message_kind {
    MESSAGE_HELLO = 1,
    MESSAGE_APPEND_ENTRIES,
    MESSAGE_APPEND_RESULT,
    MESSAGE_REQUEST_VOTE,
    MESSAGE_VOTE_RESULT,
    MESSAGE_TIMEOUT_NOW,
    MESSAGE_OFFER, /* stands for InstallSnapshot */
    MESSAGE_FETCH,
    MESSAGE_PIECE,
    MESSAGE_PING,
    MESSAGE_PONG,
    MESSAGE_KINDS,
};

enum { MESSAGE_NUMBERS = 5, LARGEST_MESSAGE_HEAD = (5 + MESSAGE_NUMBERS) * VARINT_MAX_SIZE };

struct message {
    enum message_kind kind;
    uint64_t group;
    uint64_t from;
    uint64_t to; /* 0 in a hello */
    uint64_t term;
    /* Each member fills the union, so that its initializer leaves no stray bytes to be sent. */
    union {
        uint64_t numbers[MESSAGE_NUMBERS];
        struct {
            uint64_t prev_index, prev_term, commit_index;
            uint64_t last_index; /* of the leader's whole log */
            uint64_t unused;
        } append;
        struct {
            uint64_t rejected, last_index, unused[3];
        } result;
        struct {
            uint64_t last_index, last_term, is_pre_vote, disrupts_leader, unused;
        } candidate; /* of RequestVote and TimeoutNow */
        struct {
            uint64_t is_granted, is_pre_vote, unused[3];
        } vote;
        struct {
            uint64_t index;                /* of the snapshot */
            uint64_t position;             /* in the sender's file: of what is wanted or sent */
            uint64_t chain, next_position; /* a piece's chain is that at `next_position` */
            uint64_t is_last;
        } part; /* of a fetch and a piece */
        struct {
            uint64_t round, unused[4];
        };
    };
    struct bytes body;
};

/* Returns the part of `head` that precedes the body. */
struct bytes message_encode(const struct message *message, char head[LARGEST_MESSAGE_HEAD]);
bool message_decode(struct message *message, struct bytes text);

/* Where clients reach a node. */
struct endpoint {
    struct address address;
    int tls_port; /* for those that came with TLS, or 0 for the same */
};

/* What a node says of itself, several times a second. */
struct card {
    struct address address;
    struct endpoint clients;
    uint64_t databases;
    uint64_t founders; /* a digest of its raft-peers if it may found a group with them, or 0 */
    uint64_t seat;     /* the id that its configuration has at the receiver's address, or 0 */
    uint64_t room;     /* an enum room */
    bool has_history;  /* it has stored something that came from a leader */
    bool has_lost_entries;
};

/* A founder adds its charter. */
void card_encode(const struct card *card, struct bytes charter, struct buffer *body);
bool card_decode(struct card *card, struct bytes *charter, struct bytes body);
