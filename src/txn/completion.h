/* COMMIT and PREPARE as statements: they validate and apply the transaction's optimistic work,
 * which may wait or fail, and then hand over to txn/control/commit.h. */
#pragma once

#include "txn/control/commit.h"

/* The statement's transaction is active, and is rolled back if either fails. */
bool completion_commit(struct statement *statement);
bool completion_prepare(struct statement *statement);
