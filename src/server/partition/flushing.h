/* A flush of all partitions or of none. It is an implicit transaction that has no changes, and
 * empties each participant as it commits there.
 *
 * From FREEZE until that transaction ends, routers' data commands have to come again, and nothing
 * else can be prepared. So nothing is in the way at the commit, and no write that follows the flush
 * in one partition is lost to it in another. */
#pragma once

#include "server/partition/part_commands.h"

void part_freeze(struct call *call);

/* Whether that transaction's commit is a flush. */
bool flushing_is_by(const struct txn *txn);

/* The transaction that has frozen the partition, or NULL. */
const struct txn *flushing_find(const struct engine *engine);

/* Whether a channel's request has to come again after the flush. A transaction that it is about to
 * prepare is aborted instead, as other partitions may have prepared it already. */
bool flushing_holds_back(struct call *call);

/* At the commit point, in place of completion_commit. */
bool flushing_decide(struct statement *statement);

/* In a branch, just before its commit. It may be repeated after a crash. */
void flushing_follow(struct engine *engine);
