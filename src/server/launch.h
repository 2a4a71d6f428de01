/* From the command line to the exit code, for the server and for the router. */
#pragma once

#include "server/state/server_state.h"

struct launchable {
    const char *name;
    const char *usage;
    /* Has the last word on the settings. Returns NULL, or what is wrong with them. */
    const char *(*configure)(struct config *config);
    /* Around the event loop; each may be NULL. Both are called, and false is a failure. */
    bool (*open)(struct server *server);
    bool (*close)(struct server *server);
};

int launch_program(const struct launchable *program, int argc, char **argv);
