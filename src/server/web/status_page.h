/* One HTML page that needs no script and loads nothing else. */
#pragma once

struct buffer;
struct server;

void status_page_write(const struct server *server, struct buffer *page);
