/* All that a node has of the world besides its directory: time, chance and the network. The server
 * gives it sockets and the system's clock; a test gives it what it likes.
 *
 * The network may lose, delay, repeat and reorder messages, but never changes one, and never gives
 * a node what was sent before that node last started. It calls cluster_receive, from within `wait`
 * or between the calls of the node's log. */
#pragma once

#include "base/bytes.h"

#include <stdint.h>

enum { LARGEST_MESSAGE = 32 * 1024 * 1024 };

struct environment {
    /* An eventfd for the disk's threads. With -1 there are none, and a job for the disk is done
     * when the node next looks for its result. */
    int descriptor;
    /* Never goes back. */
    int64_t (*microseconds)(struct environment *environment);
    uint64_t (*random)(struct environment *environment);

    /* Queues a copy of one message, in two parts. */
    void (*send)(struct environment *environment, const char *address, struct bytes head,
                 struct bytes body);
    /* The bytes that are queued for an address, or SIZE_MAX if a message would be lost now. */
    size_t (*backlog)(struct environment *environment, const char *address);
    /* Lets the queued messages go. */
    void (*flush)(struct environment *environment);
    /* Delivers the messages that have come, or come within so many milliseconds. For a node that
     * cannot return to its host yet. False if no time can pass here. */
    bool (*wait)(struct environment *environment, int milliseconds);
    /* The node has been closed, and is done with the environment and its directory. */
    void (*close)(struct environment *environment);
};
