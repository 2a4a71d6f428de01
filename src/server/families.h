/* The commands that need sockets, settings or files, and so cannot live in src/commands. */
#pragma once

#include "service/registry.h"

extern const struct command acl_commands[];
extern const struct command admin_commands[];
extern const struct command client_commands[];
extern const struct command config_commands[];
extern const struct command info_commands[];
extern const struct command latency_commands[];
extern const struct command login_commands[];
extern const struct command memory_commands[];
extern const struct command monitor_commands[];
extern const struct command move_commands[];
extern const struct command part_commands[];
extern const struct command persistence_commands[];
extern const struct command slowlog_commands[];

static inline void add_server_families(struct registry *registry) {
    registry_add(registry, "connection", client_commands);
    registry_add(registry, "connection", login_commands);
    registry_add(registry, "server", acl_commands);
    registry_add(registry, "server", admin_commands);
    registry_add(registry, "server", config_commands);
    registry_add(registry, "server", info_commands);
    registry_add(registry, "server", latency_commands);
    registry_add(registry, "server", memory_commands);
    registry_add(registry, "server", monitor_commands);
    registry_add(registry, "server", move_commands);
    registry_add(registry, "server", part_commands);
    registry_add(registry, "server", persistence_commands);
    registry_add(registry, "server", slowlog_commands);
}
