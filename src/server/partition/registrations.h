/* The registrations of TXSPACE.NOTIFY, as their slots move. They keep their ids and their counts.
 */
#pragma once

#include "server/partition/part_commands.h"

void part_claim(struct call *call);

/* Makes those that notifier_describe has listed. One that had a session lasts for a short while,
 * unless a router claims it. */
void registrations_inherit(const struct call *call, struct bytes described);

/* Whether the request is a NOTIFY or UNNOTIFY that comes just as slots are being switched. */
bool registrations_are_moving(const struct call *call);
