/* Changing whole keys that have been locked: in place, or in a draft beside the committed version.
 */
#pragma once

#include "store/edit.h"

struct statement;

#define WRONG_TYPE_ERROR "WRONGTYPE Operation against a key holding the wrong kind of value"

void keys_edit(struct statement *statement, int database, struct bytes key, struct edit *edit);

/* Removes whatever lies under the name, seen or not. What is made there next is private. */
void keys_clear(struct statement *statement, int database, struct bytes key);

/* Takes a key of any type, does nothing if it is absent, and replaces what a different target key
 * holds. The deadline comes along. */
void keys_rename(struct statement *statement, int database, struct bytes key, int target_database,
                 struct bytes target);
