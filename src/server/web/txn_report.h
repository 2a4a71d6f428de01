/* What the console shows of transactions. Other users' are left out, or have no name. */
#pragma once

#include "server/web/inquiry.h"

struct client;

/* Adds the oldest transactions, who waits for whom, and the latest deadlocks. */
void report_txns(struct inquiry *inquiry);

/* Adds members that describe it to the open object. */
void report_txn(struct buffer *json, const struct txn *txn);

/* Its suspended statement; NULL if it has none, or is not the viewer's to see. */
const struct statement *shown_statement(const struct client *client, const struct viewer *viewer);
