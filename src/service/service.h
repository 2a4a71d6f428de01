/* Running the service. It does no I/O and reads no clock: its host sets the engine's time, and
 * calls service_tick when that is due. */
#pragma once

#include "service/service_state.h"

/* Borrows the engine, and becomes its observer. */
struct service *service_new(struct engine *engine, const struct host *host);

/* All sessions are closed first. */
void service_free(struct service *service);

/* Does a bounded amount of what is due: timeouts, leases, expiry, index building and the commands
 * that these set free. Call it after engine_idle_time has passed. */
void service_tick(struct service *service);

/* Sends the messages of the latest commits, and runs every waiting command that has been set free.
 * Sessions and service_tick do this themselves. Not to be called from within a command. */
void service_settle(struct service *service);

/* Counts an error reply, given without its leading minus. */
void service_count_error(struct service *service, struct bytes error);

void service_reset_stats(struct service *service);
