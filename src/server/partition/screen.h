/* What a partition lets a request do. */
#pragma once

#include "server/state/server_state.h"

/* As `screen` of struct host. */
bool partition_screen(void *context, struct call *call);

/* Replies REFUSED_FOR_NOW. The second is as `turn_away` of struct host. */
void partition_turn_away(struct call *call);
void partition_send_on(struct call *call);

/* NULL, or why a server with these settings cannot be a partition. */
const char *partition_objection(const struct config *config);
