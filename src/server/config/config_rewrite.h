/* Writes the present settings and users into the config file. */
#pragma once

#include "server/config/config.h"

/* Changes only the lines that would give something else, and adds those that are lacking. Included
 * files are left alone. The result is read back before it replaces the file, in one step. False,
 * with the file as it was and the reason appended to `problem`, if that does not give the same. */
bool config_rewrite(const char *path, const struct config *config, struct service *service,
                    struct buffer *problem);
