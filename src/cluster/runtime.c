#include "cluster/runtime.h"

#include "base/clock.h"
#include "base/logger.h"
#include "base/memory.h"
#include "cluster/migration.h"
#include "cluster/node/founding.h"
#include "txn/engine.h"

#include <errno.h>
#include <stdio.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct runtime {
    struct environment environment;
    struct directory *home; /* locked, so that no single server uses it */
    struct directory *directory;
    struct links *links; /* NULL while the node starts, and for one that secedes */
};

static struct links *links_of(struct environment *environment) {
    return CONTAINER_OF(environment, struct runtime, environment)->links;
}

static int64_t read_microseconds(struct environment *environment) {
    (void)environment;
    return clock_steady_nanoseconds() / 1000;
}

static uint64_t draw_random(struct environment *environment) {
    (void)environment;
    return new_log_identity();
}

static void send_message(struct environment *environment, const char *address, struct bytes head,
                         struct bytes body) {
    if (links_of(environment))
        links_send(links_of(environment), address, head, body);
}

static size_t measure_backlog(struct environment *environment, const char *address) {
    return links_of(environment) ? links_backlog(links_of(environment), address) : SIZE_MAX;
}

static void flush_messages(struct environment *environment) {
    if (links_of(environment))
        links_flush(links_of(environment));
}

static bool await_messages(struct environment *environment, int milliseconds) {
    if (links_of(environment))
        links_wait(links_of(environment), milliseconds);
    return links_of(environment) != NULL;
}

static void close_runtime(struct environment *environment) {
    struct runtime *runtime = CONTAINER_OF(environment, struct runtime, environment);
    if (runtime->links)
        links_close(runtime->links);
    if (runtime->directory)
        directory_close(runtime->directory);
    if (runtime->home)
        directory_close(runtime->home);
    if (environment->descriptor >= 0)
        (void)close(environment->descriptor);
    memory_free(runtime);
}

static bool open_directory(const char *path, struct directory **directory) {
    int error = directory_open(path, DIRECTORY_WRITE, directory);
    if (error)
        logger_write(LOGGER_WARNING, "Cannot start: the data directory %s cannot be used: %s", path,
                     error == EWOULDBLOCK ? "it is in use by another server or by txspace-check"
                                          : strerror(error));
    return !error;
}

/* With other founders, a majority without the data could begin first. */
static bool may_seed(const struct directory *home, const struct engine *engine,
                     const struct cluster_options *options) {
    if (options->peer_count != 1 || !founding_digest(options))
        logger_write(LOGGER_WARNING,
                     "Cannot start: %s has a single server's data. To seed a group with it, name "
                     "this node alone in raft-peers, leave raft-bootstrap on, and then add the "
                     "others with TXSPACE.RAFT ADD",
                     home->path);
    else if (origin_is_followed(&engine->origin))
        logger_write(LOGGER_WARNING,
                     "Cannot start: %s is in the middle of a move from Redis. End that with "
                     "REPLICAOF NO ONE on a single server",
                     home->path);
    else
        return true;
    return false;
}

static bool read_seed(struct directory *home, struct engine *engine,
                      const struct cluster_options *options, bool *has_seed) {
    struct survey survey;
    bool is_sound = survey_directory(&survey, home, replay_into_engine, engine);
    if (!is_sound)
        logger_write(LOGGER_WARNING, "Cannot start: %s", survey.problem.data);
    *has_seed = survey.has_identity;
    survey_free(&survey);
    if (!is_sound || !*has_seed)
        return is_sound;
    if (!may_seed(home, engine, options))
        return false;
    engine->origin = (struct origin){ORIGIN_OWN};
    logger_write(LOGGER_NOTICE,
                 "Seeding the group from the single server's files in %s, which are left as they "
                 "are and will not be read again",
                 home->path);
    return true;
}

static void remove_leftover(void *draft, const char *name) {
    (void)((struct directory *)draft)->remove(draft, name);
}

/* The folder gets its name only when it is complete. */
static bool write_folder(struct runtime *runtime, const char *path, int databases,
                         struct engine *seed, const struct cluster_options *options) {
    struct buffer draft_path = {0};
    buffer_printf(&draft_path, "%s.new", path);
    struct directory *draft = NULL;
    bool is_written = open_directory(draft_path.data, &draft);
    if (is_written) {
        (void)draft->list(draft, remove_leftover, draft);
        is_written = cluster_prepare(draft, options, &runtime->environment, databases, seed);
        directory_close(draft);
    }
    int error = 0;
    if (is_written)
        error = rename(draft_path.data, path) ? errno : runtime->home->sync_names(runtime->home);
    if (error)
        logger_write(LOGGER_WARNING, "Cannot start: %s cannot be made: %s", path, strerror(error));
    buffer_free(&draft_path);
    return is_written && !error;
}

static bool make_folder(struct runtime *runtime, const char *path, struct engine *engine,
                        const struct cluster_options *options) {
    if (options->secedes) {
        logger_write(LOGGER_WARNING, "Cannot start: %s has no group's data to recover",
                     runtime->home->path);
        return false;
    }
    if (options->peer_count == 0) {
        logger_write(LOGGER_WARNING, "Cannot start: a node's first start needs raft-peers");
        return false;
    }
    bool has_seed = false;
    bool is_made =
        read_seed(runtime->home, engine, options, &has_seed) &&
        write_folder(runtime, path, engine->database_count, has_seed ? engine : NULL, options);
    engine_clear(engine);
    return is_made;
}

static bool open_folder(struct runtime *runtime, const char *home, struct engine *engine,
                        const struct cluster_options *options) {
    struct buffer path = {0};
    buffer_printf(&path, "%s/" NODE_FOLDER, home);
    bool is_open =
        open_directory(home, &runtime->home) &&
        (file_exists(home, NODE_FOLDER) || make_folder(runtime, path.data, engine, options)) &&
        open_directory(path.data, &runtime->directory) && migrate_node(runtime->directory);
    buffer_free(&path);
    return is_open;
}

struct cluster *runtime_open(struct engine *engine, const char *path,
                             const struct cluster_options *options,
                             const struct links_options *network) {
    struct runtime *runtime = memory_zalloc(sizeof *runtime);
    runtime->environment = (struct environment){
        .descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
        .microseconds = read_microseconds,
        .random = draw_random,
        .send = send_message,
        .backlog = measure_backlog,
        .flush = flush_messages,
        .wait = await_messages,
        .close = close_runtime,
    };
    struct cluster *cluster = NULL;
    if (runtime->environment.descriptor < 0)
        logger_write(LOGGER_WARNING, "Cannot start the log's threads: %s", strerror(errno));
    else if (open_folder(runtime, path, engine, options))
        cluster = cluster_start(engine, options, runtime->directory, &runtime->environment);
    if (cluster && (options->secedes || (runtime->links = links_open(network, cluster))))
        return cluster;
    if (cluster)
        cluster_free(cluster);
    close_runtime(&runtime->environment);
    return NULL;
}
