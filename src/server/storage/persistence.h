/* Where the data comes from, and what makes it last. */
#pragma once

#include "log/log.h"

struct server;

/* Opens the log, if there is to be one, and starts the engine. Clients get LOADING meanwhile.
 * False, with the cause logged, if the server must not start. */
bool persistence_open(struct server *server);

/* Stops the engine and closes the log. False, with the cause logged, if commits were lost. */
bool persistence_close(struct server *server);

/* Replies to each client in SAVE whose checkpoint has ended. */
void persistence_answer_savers(struct server *server);

/* The log's, or without one those of a log that has done nothing. */
struct log_stats persistence_stats(const struct server *server);
