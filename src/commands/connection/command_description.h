/* One command, as COMMAND INFO and COMMAND DOCS describe it. */
#pragma once

#include "resp/reply.h"
#include "service/registry.h"

void reply_command_info(struct reply *reply, const struct registered_command *entry);

/* The name, and then the map. */
void reply_command_docs(struct reply *reply, const struct registered_command *entry);

/* enum key_flag */
void reply_key_flags(struct reply *reply, unsigned flags);
