/* Messages about commits. They wait here until the command in hand has its reply, since it may be
 * one of those who get them. */
#pragma once

#include "service/service_state.h"

void outbox_add_effects(struct service *service, struct bytes effects);

/* False if nobody would get it, or if the command has made more than any subscriber could take. */
bool outbox_wants_message(const struct service *service, struct bytes channel);
void outbox_add_message(struct service *service, struct bytes channel, struct bytes message);

/* For a key that has expired or been evicted. */
void outbox_add_key_event(struct service *service, int database, struct bytes key,
                          enum key_event event);

void outbox_send(struct service *service);
