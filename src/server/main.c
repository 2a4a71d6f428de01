#include "server/launch.h"
#include "server/partition/screen.h"

static const char usage[] =
    "Usage: txspace-server [file.conf] [--directive value ...]\n"
    "       txspace-server --help | --version\n"
    "\n"
    "A Redis-compatible server with transactions and a tuple space.\n"
    "\n"
    "Examples:\n"
    "  txspace-server                                   on 127.0.0.1:6379, with the data in "
    "./data\n"
    "  txspace-server --port 7000 --maxmemory 2gb       another port, and a memory limit\n"
    "  txspace-server --import-rdb dump.rdb             start with the data of a Redis\n"
    "  txspace-server txspace.conf --loglevel verbose   the command line overrides the file\n"
    "\n"
    "Defaults are in parentheses. A size may end in kb, mb or gb. The file txspace.conf that\n"
    "comes with the server explains each directive.\n";

static const char *configure(struct config *config) {
    return *config->router.partitions ? "'partition' is for txspace-router" : NULL;
}

static bool check_partition(struct server *server) {
    const char *objection = server->engine->partition ? partition_objection(&server->config) : NULL;
    if (objection)
        logger_write(LOGGER_WARNING, "Cannot start: %s holds a partition, and %s",
                     server->config.dir, objection);
    return !objection;
}

int main(int argc, char **argv) {
    static const struct launchable server = {"txspace-server", usage, configure, check_partition};
    return launch_program(&server, argc, argv);
}
