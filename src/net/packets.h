/* Many conversations, called channels, over one connection from a router to a partition.
 *
 * A packet is the channel's number in four bytes, the payload's size in three, both lowest byte
 * first, the kind in one, and the payload. The router numbers the channels. A packet for a channel
 * that is not open is dropped. */
#pragma once

#include "base/buffer.h"

enum packet_kind {
    PACKET_OPEN,    /* from the router */
    PACKET_DATA,    /* requests one way, and replies the other, cut anywhere */
    PACKET_CLOSE,   /* as the end of a connection; with a payload, as the loss of the router */
    PACKET_WAITING, /* to the router: the first request without a reply waits; enum channel_wait */
    PACKET_UNBLOCK, /* from the router: as CLIENT UNBLOCK; with ERROR if the payload is not empty */
    PACKET_PING,    /* of no channel; the partition sends it back */
    PACKET_NUDGE,   /* of no channel; to the router: there are chores that should not wait */
};

enum channel_wait { CHANNEL_RUNS, WAITS_FOR_LOCK, WAITS_FOR_MATCH, WAITS_FOR_MATCH_WITH_LOCKS };

enum { PACKET_HEADER_SIZE = 8, PACKET_CAPACITY = 256 * 1024 };

struct packet {
    uint64_t channel;
    enum packet_kind kind;
    struct bytes payload;
};

/* A payload above PACKET_CAPACITY becomes several packets. */
void packet_write(struct buffer *target, struct packet packet);

/* Takes the first packet off `input`. False if it is not all there. */
bool packet_read(struct bytes *input, struct packet *packet);

/* Adds to the payload of the last packet, which starts at `start`. False if it has no room. */
bool packet_extend(struct buffer *target, size_t start, struct bytes more);
