/* One command, as COMMAND INFO and COMMAND DOCS describe it. */
#pragma once

#include "resp/reply.h"
#include "service/registry.h"

void reply_command_info(struct reply *reply, const struct registered_command *entry);

/* The name, and then the map. */
void reply_command_docs(struct reply *reply, const struct registered_command *entry);

/* Redis's ACL categories, such as "read" or "sortedset", which here only describe. */
bool command_is_in_category(const struct registered_command *entry, struct bytes category);

void reply_key_access(struct reply *reply, enum key_access access);
