/* The server's figures in Prometheus's text format. */
#pragma once

struct acl_user;
struct buffer;
struct server;

void metrics_write(const struct server *server, const struct acl_user *user, struct buffer *text);
