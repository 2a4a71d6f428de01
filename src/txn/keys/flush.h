/* Changes to whole databases. Each is a commit of its own, and first aborts the transactions that
 * hold a lock or a change there. Each returns false, having done nothing, if the statement failed:
 * in a transaction, or because a prepared one is in the way. In a script each is an ordinary
 * step, which any such transaction fails. So it is in a router's implicit transaction, which
 * aborts them. */
#pragma once

#include <stdbool.h>

struct engine;
struct statement;

enum { ALL_DATABASES = -1 };

bool flush_database(struct statement *statement, int database);
bool swap_databases(struct statement *statement, int first, int second);

/* For a flush of all partitions. The first fails the statement if a client's prepared transaction
 * is in the way. The second aborts the others and drops the keys, but logs nothing. */
bool flush_check_prepared(struct statement *statement);
void flush_partition(struct engine *engine);

/* The changes themselves, for databases in which nothing is locked. */
void flush_drop_keys(struct engine *engine, int database);
void flush_swap_keys(struct engine *engine, int first, int second);
