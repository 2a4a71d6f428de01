#include "server/launch.h"

#include "base/clock.h"
#include "base/hash.h"
#include "server/config/config_reader.h"
#include "server/config/help.h"
#include "server/reactor.h"
#include "server/server.h"
#include "server/state/process.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static bool has_option(char *const *arguments, const char *short_name, const char *long_name) {
    if (*arguments && strcmp(*arguments, short_name) == 0)
        return true;
    while (*arguments && strcmp(*arguments, long_name) != 0)
        arguments++;
    return *arguments != NULL;
}

/* Tells of the directives that were passed over, or of why the server cannot start. */
static bool configure(const struct launchable *program, struct config_reader *reader, int count,
                      char *const *arguments) {
    const struct config *config = reader->config;
    const char *problem = config_read_arguments(reader, count, arguments)
                              ? program->configure(reader->config)
                              : reader->problem.data;
    if (problem) {
        (void)fprintf(stderr, "%s: %s\n", program->name, problem);
        return false;
    }
    if (!logger_set_file(config->logfile)) {
        (void)fprintf(stderr, "%s: cannot write to the logfile %s: %s\n", program->name,
                      config->logfile, strerror(errno));
        return false;
    }
    logger_set_level(config->loglevel);
    if (reader->ignored.size > 0)
        logger_write(LOGGER_WARNING, "These directives of Redis have no effect here:%s",
                     reader->ignored.data);
    return true;
}

static bool fit_clients(struct config *config) {
    int64_t room = process_make_room_for(config->maxclients);
    if (room < 1)
        logger_write(LOGGER_WARNING, "Cannot start: too few files may be open; raise ulimit -n");
    else if (room < config->maxclients)
        logger_write(LOGGER_WARNING,
                     "maxclients is lowered to %" PRId64 "; raise ulimit -n to allow more", room);
    config->maxclients = room;
    return room >= 1;
}

struct launch {
    struct server *server;
    int parent; /* waits to hear that the server is ready; or -1 */
};

static void announce(void *context) {
    const struct launch *launch = context;
    const struct config *config = &launch->server->config;
    struct buffer places = {0};
    if (*config->bind && config->port)
        buffer_printf(&places, ", port %" PRId64 " of %s", config->port, config->bind);
    if (*config->bind && config->tls.port)
        buffer_printf(&places, ", TLS port %" PRId64 " of %s", config->tls.port, config->bind);
    if (*config->unixsocket)
        buffer_printf(&places, ", %s", config->unixsocket);
    if (*config->pidfile)
        process_write_pidfile(config->pidfile);
    logger_write(LOGGER_NOTICE, "txspace %s: Ready to accept connections on%s", TXSPACE_VERSION,
                 places.data + 1);
    buffer_free(&places);
    process_notify(config, "READY=1");
    if (launch->parent >= 0)
        process_detach(launch->parent);
}

/* Takes over `config`. */
static bool serve(const struct launchable *program, struct config *config,
                  const char *config_file) {
    struct launch launch = {.parent = config->daemonize ? process_daemonize() : -1};
    process_hold_stop_signals();
    bool logs_elsewhere = *config->logfile != '\0';
    if ((!config->daemonize || launch.parent >= 0) && fit_clients(config))
        launch.server = server_open(config, config_file);
    else
        config_free(config);
    struct server *server = launch.server;
    if (!server) {
        if (logs_elsewhere)
            (void)fprintf(stderr, "%s: cannot start; the logfile says why\n", program->name);
        return false;
    }
    bool is_well =
        (!program->open || program->open(server)) && reactor_run(server, announce, &launch);
    is_well = (!program->close || program->close(server)) && is_well;
    process_notify(&server->config, "STOPPING=1");
    struct bytes pidfile = bytes_clone(bytes_of(server->config.pidfile));
    is_well = server_close(server) && is_well;
    if (pidfile.size > 0)
        (void)unlink(pidfile.data);
    bytes_free(pidfile);
    if (is_well)
        logger_write(LOGGER_NOTICE, "Stopped");
    return is_well;
}

static void prepare_process(void) {
    /* Each of these then shows as the error of a write. */
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
    (void)signal(SIGHUP, SIG_IGN); /* as in Redis; log rotation often sends it */
    uint64_t key[2];
    process_random(key, sizeof key);
    hash_set_key(key);
    clock_calibrate();
}

int launch_program(const struct launchable *program, int argc, char **argv) {
    if (has_option(argv + 1, "-v", "--version")) {
        printf("%s %s\n", program->name, TXSPACE_VERSION);
        return EXIT_SUCCESS;
    }
    prepare_process();
    struct config config;
    config_init(&config);
    if (has_option(argv + 1, "-h", "--help")) {
        help_print(program->usage, &config);
        config_free(&config);
        return EXIT_SUCCESS;
    }
    struct config_reader reader = {.config = &config};
    bool is_configured = configure(program, &reader, argc - 1, argv + 1);
    config_reader_free(&reader);
    if (!is_configured) {
        config_free(&config);
        return EXIT_FAILURE;
    }
    return serve(program, &config, reader.file) ? EXIT_SUCCESS : EXIT_FAILURE;
}
