/* What Redis and Valkey store beside the keys and values, and txspace has no use for. */
#pragma once

#include "rdb/input.h"

enum { RDB_MODULE_NAME_SIZE = 9 };

/* Passes over what follows RDB_MODULE_DATA, and tells the name that its module gave it. */
void rdb_skip_module_data(struct rdb_input *input, char name[RDB_MODULE_NAME_SIZE + 1]);

/* If `code` begins a note on the next key, on sizes or on a cluster's slots, passes over the note.
 */
bool rdb_skip_annotation(struct rdb_input *input, uint8_t code);
