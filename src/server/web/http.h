/* http-port: /metrics and the console. */
#pragma once

struct server;

/* Returns NULL, with the cause logged, if the server must not start. */
struct http *http_open(struct server *server);

/* Sends the responses that have waited for the log. Call it at the end of each turn. */
void http_flush(struct http *http);

/* Takes NULL too. */
void http_close(struct http *http);
