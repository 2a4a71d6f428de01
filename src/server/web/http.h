/* http-port: /metrics and the status page, read-only. */
#pragma once

struct server;

/* Returns NULL, with the cause logged, if the server must not start. */
struct http *http_open(struct server *server);

/* Takes NULL too. */
void http_close(struct http *http);
