/* The event loop. In each turn, every client with input is read once and its requests are run;
 * what they committed goes to the log in one piece; and every client with output that may leave is
 * written to once. */
#pragma once

#include <stdbool.h>

struct server;

/* Serves until SIGTERM, SIGINT or SHUTDOWN. False, with the cause logged, if it had to give up.
 * `on_ready` is called once those signals are handled. They are held again on return. */
bool reactor_run(struct server *server, void (*on_ready)(void *context), void *context);
