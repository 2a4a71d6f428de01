/* Rewrites the directory of a node of formats 1 and 2, which kept the files of libraft's libuv
 * layer. That layer changes what it reads, so it is given a copy.
 *
 * The new files are made beside the old ones. Replacing the identity is the one step that decides:
 * before it the old release finds all as it was, and after it that release refuses the directory by
 * its version. The group's id and the node's stay, so all members come to the same group. */
#pragma once

#include "cluster/storage/identity.h"

/* Does nothing to a directory that needs no migration, except to remove what one has left behind.
 * False, with the cause logged, if the server must not start. */
bool migrate_node(struct directory *directory);

/* Writes the migrated node into the empty `target`, and leaves `source` as it is. A folder beside
 * `target` is used meanwhile. False, with the cause logged, if it fails. */
bool migrate_into(struct directory *source, struct directory *target, struct identity *identity);
