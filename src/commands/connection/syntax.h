/* A command's syntax line (see service/command.h) as the argument tree of COMMAND DOCS, from which
 * redis-cli makes its hints. */
#pragma once

#include "resp/reply.h"

void reply_syntax(struct reply *reply, const char *syntax);
