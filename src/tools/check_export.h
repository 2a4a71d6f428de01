/* txspace-check --export-rdb: the data as a file that Redis and Valkey load. */
#pragma once

#include "txn/state/engine_state.h"

/* Writes the committed data of `engine` to a new file, which appears whole or not at all, and says
 * what did not carry over. Returns NULL, or what went wrong. */
const char *export_rdb(const struct engine *engine, const char *path);
