/* Moving from Redis: its data files. */
#pragma once

#include "server/config/config.h"

/* Tells of a file of Redis's in `dir`. False if there is no data of txspace's beside it, as the
 * server would then seem to have lost everything. */
bool redis_files_allow_start(const struct config *config, bool has_own_data);

/* Reads what import-rdb or import-aof names into `engine`, which is new and has its time set.
 * False, with the cause logged, if it cannot take all of it. Its functions are tried out in the Lua
 * of `service`. */
bool redis_files_import(const struct config *config, struct engine *engine,
                        struct service *service);
