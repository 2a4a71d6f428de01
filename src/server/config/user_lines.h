/* Users as lines of text: the `user` directives of a config file, and the aclfile. */
#pragma once

#include "server/config/config.h"

/* Each function that returns false has changed nothing, and appends the reason to `problem`. No
 * reason quotes a password. */

/* Replaces the service's users with those of the aclfile, or without one, of the `user` directives.
 * If the default user is not among them, it may do anything, with `requirepass` as its password. */
bool user_lines_load(struct service *service, const struct config *config, struct buffer *problem);

/* The same, but it gives the users to the caller. */
bool user_lines_read(struct service *service, const struct config *config, struct acl *users,
                     struct buffer *problem);

/* Replaces the aclfile, durably and in one step. */
bool user_lines_save(struct service *service, const struct config *config, struct buffer *problem);

/* Appends a `user` directive and a line end, quoted for a config file, for each user that `known`
 * lacks or has with other rules. A config file that names an aclfile must have none. */
void user_lines_write_directives(const struct acl *acl, const struct acl *known,
                                 struct buffer *text);
