/* The routines that router/routes/routing.c lists, by their files. */
#pragma once

#include "router/routes/routing.h"

/* transactions.c */
routine route_begin, route_commit, route_prepare, route_rollback, route_release, route_lock;
routine route_finish_begin;

/* several_keys.c */
routine route_read_each, route_write_each, route_msetnx;
/* As route_read_each, for a caller who sees to it that the keys stand still. */
routine route_read_in_turn;

/* multi.c */
routine route_watch, route_exec;
routine route_finish_exec;

/* scripts.c */
routine route_keyless_script;
bool route_claims_script(const struct router *router, const struct order *order);

/* script_upkeep.c */
routine route_script_exists, route_to_busy, route_change_functions;

/* If the order is an EVALSHA, takes its script to that partition from any that has it. `is_next` if
 * the order is sent as it is right after. Waits, and fails as a step does. */
bool scripts_provide(struct errand *errand, struct remote *remote, const struct order *order,
                     bool is_next);

/* all_keys.c */
routine route_keys, route_scan, route_dbsize, route_randomkey, route_flush;

/* broadcasts.c */
routine route_to_any, route_to_all, route_to_all_and_self, route_lastsave, route_config_get;
routine route_partition_of;
bool route_claims_with_map(const struct router *router, const struct order *order);
bool route_claims_config_set(const struct router *router, const struct order *order);
bool route_claims_tracking(const struct router *router, const struct order *order);

/* inspection.c */
routine route_txns, route_locks, route_deadlocks;

/* reports.c */
routine route_info;
bool route_claims_info(const struct router *router, const struct order *order);
void reports_write_metrics(const struct server *server, struct buffer *text);

/* router/upkeep/membership.c */
routine route_partition_list, route_partition_add, route_partition_remove;
