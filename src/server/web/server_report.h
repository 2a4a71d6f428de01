#pragma once

#include "server/web/inquiry.h"

/* The server's figures, transactions, waits and deadlocks, and its group. */
void report_server(struct inquiry *inquiry);
