/* One HTML page that needs no script and loads nothing else. */
#pragma once

struct acl_user;
struct buffer;
struct server;

void status_page_write(const struct server *server, const struct acl_user *user,
                       struct buffer *page);
