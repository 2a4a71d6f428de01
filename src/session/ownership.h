/* In a partition: whether a data command keeps to the keys that it may use. */
#pragma once

#include "service/call.h"

/* Follows CROSSSLOT if a script without declared keys has begun with a key of another partition.
 * The slot comes next, so that a router can run the script there. */
#define SCRIPT_IS_ELSEWHERE "the script belongs to another partition, which has slot "

/* If not, the statement fails, and a script that made the call is stopped and undone. */
bool ownership_check(struct call *call);
