/* The server as a process: its descriptors, its pid file, and whoever started it. */
#pragma once

#include "server/config/config.h"

/* Kept from clients, for the log, the listeners and the like. */
enum { RESERVED_DESCRIPTORS = 32 };

void process_random(void *target, size_t size);

int64_t process_descriptor_limit(void);

/* Raises that limit as far as is needed or allowed. Returns how many of `clients` then fit. */
int64_t process_make_room_for(int64_t clients);

/* Goes on in a child. The parent exits with 0 once the child calls process_detach, or with 1 if it
 * ends first. Returns the descriptor to pass on, or -1 with the cause logged. */
int process_daemonize(void);
void process_detach(int parent);

/* A failure is logged, and is no reason to stop. */
void process_write_pidfile(const char *path);

/* Sends a line such as "READY=1" to systemd, if that started the server. */
void process_notify(const struct config *config, const char *state);

/* From now on SIGTERM and SIGINT stay pending until they are taken. They would otherwise kill the
 * server outright, or be dropped if it is process 1. */
void process_hold_stop_signals(void);

/* A descriptor that is readable while one is pending, or -1 with errno set. */
int process_watch_stop_signals(void);

/* Returns the number of one that is pending, or 0. */
int process_take_stop_signal(void);
