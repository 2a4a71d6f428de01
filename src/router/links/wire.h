/* A router's end of a channel (net/packets.h). To the partition it is one client. */
#pragma once

#include "router/links/remote.h"
#include "router/links/replies.h"
#include "server/partition/protocol.h"

struct wire {
    uint64_t number;
    struct remote *remote;
    bool is_lost; /* for good; what is sent is dropped, but what has come can still be taken */
    enum channel_wait wait;
    size_t ignored; /* so many of the next replies are dropped */
    /* After each reply, wait or loss. It may close the wire, and no other. */
    void (*on_news)(struct wire *wire);
    void *owner;
    uint64_t version; /* of the latest AS; 0 if another is needed */
    bool has_watches;

    struct buffer inbox;
    size_t taken;
    struct reply_progress progress;
};

/* The partition is connected. */
struct wire *wire_open(struct remote *remote, void (*on_news)(struct wire *wire), void *owner);

/* The same, for the router's own work, to which the partition's limits on clients do not apply. */
struct wire *wire_open_own(struct remote *remote, void (*on_news)(struct wire *wire), void *owner);

/* Frees it. To the partition, its client has disconnected. Takes NULL too. */
void wire_close(struct wire *wire);

/* Makes it lost, also to the partition: what that aborts is no attempt. Calls nobody. */
void wire_drop(struct wire *wire);

/* The same, but to the partition its client has disconnected. */
void wire_hang_up(struct wire *wire);

void wire_send(struct wire *wire, size_t argc, const struct bytes *argv);
void wire_send_text(struct wire *wire, struct bytes requests);

/* For a wire that is owed no other reply. */
static inline void wire_send_and_ignore(struct wire *wire, size_t argc, const struct bytes *argv) {
    wire->ignored++;
    wire_send(wire, argc, argv);
}

/* As CLIENT UNBLOCK. */
void wire_unblock(struct wire *wire, bool with_error);

/* The next reply, which lasts until more comes; or nothing if it is not all there. */
struct bytes wire_take(struct wire *wire);

/* For router/links/remote.c. */
struct wire *wire_for_notes(struct remote *remote);
void wires_take_packet(struct remote *remote, struct packet packet);
void wires_lose_all(struct remote *remote);

/* As WORDS, for an internal command. */
#define PART_WORD(word) WORDS(BYTES(INTERNAL_COMMAND), BYTES(word))
#define PART_WORDS(word, ...) WORDS(BYTES(INTERNAL_COMMAND), BYTES(word), __VA_ARGS__)
