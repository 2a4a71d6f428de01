#include "server/storage/redis_files.h"

#include "base/file.h"
#include "base/hash.h"
#include "rdb/file.h"
#include "script/scripts.h"
#include "server/storage/aof_commands.h"
#include "server/storage/aof_manifest.h"
#include "store/database.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *find_redis_file(const struct config *config) {
    const char *names[] = {config->dbfilename, config->appendfilename, config->appenddirname};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (file_exists(config->dir, names[i]))
            return names[i];
    }
    return NULL;
}

bool redis_files_allow_start(const struct config *config, bool has_own_data) {
    const char *redis_file = find_redis_file(config);
    if (!redis_file)
        return true;
    if (has_own_data)
        logger_write(LOGGER_WARNING, "%s/%s is a file of Redis's, and is not read", config->dir,
                     redis_file);
    else
        logger_write(
            LOGGER_WARNING,
            "Cannot start: %s/%s holds the data of a Redis server. To take it over, send "
            "SAVE to Redis and start once with --import-rdb %s/%s, or use --import-aof %s; "
            "to start empty, move it away or choose another --dir",
            config->dir, redis_file, config->dir, config->dbfilename, config->dir);
    return has_own_data;
}

struct import {
    struct engine *engine;
    const char *path;
    size_t keys;
    size_t expired;
    struct shipment libraries;
    struct buffer library_error;
    struct aof_player *player; /* NULL for an RDB file */
    struct buffer problem;
};

static const char *take_key(void *context, const struct rdb_key *key) {
    struct import *import = context;
    struct engine *engine = import->engine;
    if (key->database >= (uint64_t)engine->database_count)
        return "there is no database of that number; raise 'databases'";
    if (key->has_deadline && key->deadline <= engine_expiry_clock(engine)) {
        import->expired++;
        return NULL;
    }
    struct database *database = engine->databases[key->database];
    uint64_t hash = hash_bytes(key->name);
    if (database_find(database, key->name, hash))
        return "it is in the file twice";
    int64_t deadline = key->has_deadline ? key->deadline : NO_DEADLINE;
    database_replace(database, NULL, object_clone(key->value, key->name, deadline), hash);
    import->keys++;
    return NULL;
}

static const char *take_library(void *context, struct bytes code) {
    struct import *import = context;
    bool is_taken = shipment_add(&import->libraries, code, false, &import->library_error);
    return is_taken ? NULL : import->library_error.data;
}

static void warn_of_omission(void *context, const char *omission) {
    const struct import *import = context;
    logger_write(LOGGER_WARNING, "Importing %s: %s", import->path, omission);
}

/* Returns NULL, or what went wrong. */
static const char *map_file(const char *path, struct bytes *contents) {
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return strerror(errno);
    struct stat status;
    const char *problem = NULL;
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode)) {
        problem = "it is not a plain file";
    } else if (status.st_size > 0) {
        const char *data = mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
        if ((intptr_t)data == -1)
            problem = strerror(errno);
        else
            *contents = (struct bytes){data, (size_t)status.st_size};
    }
    (void)close(file);
    return problem;
}

/* An append-only file may begin as an RDB file does. */
static void read_contents(struct import *import, struct bytes contents, bool is_last) {
    struct rdb_visitor visitor = {import, .on_key = take_key, .on_library = take_library,
                                  .on_omission = warn_of_omission};
    size_t start = 0;
    if (!import->player)
        (void)rdb_read_file(contents, &visitor, &import->problem);
    else if (bytes_start_with(contents, BYTES("REDIS")) ||
             bytes_start_with(contents, BYTES("VALKEY")))
        start = rdb_read_base(contents, &visitor, &import->problem);
    library_store_move(&import->libraries.texts, &import->engine->libraries);
    if (import->player && import->problem.size == 0)
        (void)aof_player_play(import->player, contents, start, is_last, &import->problem);
}

static bool read_file(struct import *import, const char *path, bool is_last) {
    struct bytes contents = BYTES("");
    import->path = path;
    const char *problem = map_file(path, &contents);
    if (problem)
        buffer_printf(&import->problem, "%s", problem);
    else
        read_contents(import, contents, is_last);
    if (contents.size > 0)
        (void)munmap((void *)contents.data, contents.size);
    return import->problem.size == 0;
}

/* `files` keeps their paths. */
static bool read_log(struct import *import, const struct config *config,
                     const struct service *service, struct buffer *files) {
    const char *problem = aof_list_files(config->import_aof, config, files);
    import->path = config->import_aof;
    if (problem) {
        buffer_printf(&import->problem, "%s", problem);
        return false;
    }
    struct aof_player player;
    aof_player_open(&player, import->engine, service);
    import->player = &player;
    bool is_read = true;
    for (size_t next = 0; is_read && next < files->size;) {
        const char *path = files->data + next;
        next += strlen(path) + 1;
        is_read = read_file(import, path, next == files->size);
    }
    if (is_read)
        logger_write(LOGGER_NOTICE, "Read %zu keys and then %" PRIu64 " commands from %s",
                     import->keys, player.commands, config->import_aof);
    import->player = NULL;
    aof_player_close(&player);
    return is_read;
}

static bool read_snapshot(struct import *import, const char *path) {
    bool is_read = read_file(import, path, true);
    if (is_read)
        logger_write(LOGGER_NOTICE, "Read %zu keys from %s, and left out %zu that had expired",
                     import->keys, path, import->expired);
    return is_read;
}

bool redis_files_import(const struct config *config, struct engine *engine,
                        struct service *service) {
    struct import import = {engine,
                            .libraries = {catalog_empty(&scripts_of(service)->interpreter)}};
    struct buffer files = {0};
    bool is_read = *config->import_aof ? read_log(&import, config, service, &files)
                                       : read_snapshot(&import, config->import_rdb);
    if (!is_read)
        logger_write(LOGGER_WARNING, "Cannot start: nothing was imported from %s: %.*s",
                     import.path, (int)import.problem.size, import.problem.data);
    shipment_free(&import.libraries);
    buffer_free(&import.library_error);
    buffer_free(&import.problem);
    buffer_free(&files);
    return is_read;
}
