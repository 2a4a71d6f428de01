/* The commands of this folder. Each family is an array that ends with a zeroed command. */
#pragma once

#include "service/registry.h"

/* Adds them all, and those of MULTI. */
void families_register(struct registry *registry);

extern const struct command bitfield_commands[];
extern const struct command bitmap_commands[];
extern const struct command connection_commands[];
extern const struct command counter_commands[];
extern const struct command database_commands[];
extern const struct command dump_commands[];
extern const struct command expiry_commands[];
extern const struct command function_commands[];
extern const struct command geo_commands[];
extern const struct command geo_search_commands[];
extern const struct command hash_commands[];
extern const struct command field_expiry_commands[];
extern const struct command hyperloglog_commands[];
extern const struct command introspection_commands[];
extern const struct command key_commands[];
extern const struct command lcs_commands[];
extern const struct command list_commands[];
extern const struct command list_pop_commands[];
extern const struct command object_commands[];
extern const struct command pubsub_commands[];
extern const struct command script_commands[];
extern const struct command set_algebra_commands[];
extern const struct command set_commands[];
extern const struct command sort_commands[];
extern const struct command string_commands[];
extern const struct command substring_commands[];
extern const struct command zset_algebra_commands[];
extern const struct command zset_commands[];
extern const struct command zset_pop_commands[];
extern const struct command zset_range_commands[];

/* Streams */
extern const struct command claim_commands[];
extern const struct command consumer_group_commands[];
extern const struct command delivery_commands[];
extern const struct command pending_commands[];
extern const struct command stream_commands[];
extern const struct command stream_add_commands[];
extern const struct command stream_info_commands[];
extern const struct command stream_read_commands[];

/* TXSPACE.* */
extern const struct command entry_read_commands[];
extern const struct command entry_write_commands[];
extern const struct command inspection_commands[];
extern const struct command lock_commands[];
extern const struct command space_commands[];
extern const struct command notify_commands[];
extern const struct command txn_commands[];
