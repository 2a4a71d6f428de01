/* A node's network, on libevent. It calls each address that it is given a message for, and keeps
 * calling while there are messages; those that come while there is no connection are lost. */
#pragma once

#include "cluster/node/cluster.h"

struct event_base;

struct links_options {
    struct event_base *events;
    struct bytes secret;
    const char *bind;        /* as the directive `bind` has them; "" to go by the address */
    const char *client_bind; /* the directive `bind` */
    struct address address;
    unsigned election_timeout;
    /* Called before the node is given anything from the event loop. */
    void (*on_wake)(void *context);
    void *context;
};

/* Listens. NULL, with the cause logged, if the server must not start. */
struct links *links_open(const struct links_options *options, struct cluster *cluster);
void links_close(struct links *links);

/* As in struct environment. */
void links_send(struct links *links, const char *address, struct bytes head, struct bytes body);
size_t links_backlog(struct links *links, const char *address);
void links_flush(struct links *links);
void links_wait(struct links *links, int milliseconds);
