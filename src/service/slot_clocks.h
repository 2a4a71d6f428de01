/* When a key of each slot last changed. With that a router can read in several partitions at once,
 * and then tell whether the replies were all true at one moment. Nothing is kept until one asks. */
#pragma once

#include "service/service_state.h"

void slot_clocks_note_key(struct service *service, struct bytes key);
void slot_clocks_note_all(struct service *service);

/* The microseconds for which none of the slots, which are varints, has changed. */
int64_t slot_clocks_quiet_time(struct service *service, struct bytes slots);
