/* "host:port" or "[IPv6]:port". A member's raft address is also its name. */
#pragma once

#include "base/bytes.h"

enum { HOST_SIZE = 256, ADDRESS_SIZE = HOST_SIZE + 8 };

struct address {
    char text[ADDRESS_SIZE]; /* "" for none */
    char host[HOST_SIZE];
    int port;
};

/* False if it is malformed. What it accepts is safe to print. */
bool address_parse(struct address *address, struct bytes text);

/* The same host, with another port. */
struct address address_at_port(const struct address *address, int port);

bool address_equal(const struct address *a, const struct address *b);
