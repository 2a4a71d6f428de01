/* The text of txspace-server --help. */
#pragma once

#include "server/config/config.h"

/* To standard output. `defaults` is as config_init left it. */
void help_print(const char *usage, const struct config *defaults);
