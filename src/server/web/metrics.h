/* The server's figures in Prometheus's text format. */
#pragma once

struct buffer;
struct server;

void metrics_write(const struct server *server, struct buffer *text);
