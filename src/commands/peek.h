#pragma once

#include "commands/call.h"

/* As call_find, but it does not count as a use of the key. */
const struct object *call_peek(struct call *call, struct bytes key);
