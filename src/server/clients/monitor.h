/* MONITOR: a line for each command, once it has replied. */
#pragma once

struct call;
struct server;

void monitor_feed(struct server *server, const struct call *call);
