/* Carries messages between machines, as environment.h allows. */
#pragma once

#include "world.h"

/* The machines are at a:1, b:1 and so on. */
struct address network_address(int number);
struct machine *network_find(const char *address);

void network_send(struct machine *from, struct machine *to, struct bytes head, struct bytes body);

int64_t network_due_at(const struct machine *machine);

/* Gives the node the messages that have arrived. */
void network_deliver(struct machine *machine);

/* For a machine that goes down: its connections end, with all that was on its way to it. */
void network_disconnect(struct machine *machine);
