/* The routines that router/routes/routing.c lists, by their files. */
#pragma once

#include "router/routes/routing.h"

/* transactions.c */
routine route_begin, route_commit, route_prepare, route_rollback, route_release, route_lock;
routine route_finish_begin;

/* several_keys.c */
routine route_read_each, route_write_each, route_msetnx;

/* multi.c */
routine route_watch, route_exec;
routine route_finish_exec;

/* scripts.c */
routine route_keyless_script;
bool route_claims_script(const struct router *router, const struct order *order);

/* everywhere.c */
routine route_to_all, route_partition_of, route_config_set;
bool route_claims_config_set(const struct router *router, const struct order *order);

/* router/upkeep/membership.c */
routine route_partition_list, route_partition_add, route_partition_remove;
