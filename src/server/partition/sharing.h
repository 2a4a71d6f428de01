/* What makes Pub/Sub and cached scripts the same in all partitions, and lets a router read in
 * several at once. The handlers are those of server/partition/protocol.h. */
#pragma once

#include "server/partition/part_commands.h"

void part_listen(struct call *call);
void part_quiet(struct call *call);
void part_seek(struct call *call);
void part_source(struct call *call);
void part_learn(struct call *call);

/* Whether a channel's request is an EVALSHA that should not get NOSCRIPT yet, as its router has not
 * looked for the script in the other partitions. */
bool sharing_lacks_script(const struct call *call);
