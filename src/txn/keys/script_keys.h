/* What a script outside a transaction does with keys that no other command does. */
#pragma once

#include "txn/keys/keys.h"

/* Locks a declared key as a command that writes it would, unless it is a space. */
bool script_keys_await(struct statement *statement, int database, struct bytes key);

/* A flush and a swap that can be undone, as they go key by key. False if the statement must wait.
 */
bool script_keys_flush(struct statement *statement, int database);
bool script_keys_swap(struct statement *statement, int first, int second);
