#include "server/storage/redis_files.h"

#include "base/file.h"
#include "base/hash.h"
#include "rdb/file.h"
#include "script/scripts.h"
#include "store/database.h"

#include <errno.h>
#include <fcntl.h>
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
        logger_write(LOGGER_WARNING,
                     "Cannot start: %s/%s holds the data of a Redis server. To take it over, send "
                     "SAVE to Redis and start once with --import-rdb %s/%s; to start empty, move "
                     "it away or choose another --dir",
                     config->dir, redis_file, config->dir, config->dbfilename);
    return has_own_data;
}

struct import {
    struct engine *engine;
    const char *path;
    size_t keys;
    size_t expired;
    struct shipment libraries;
    struct buffer library_error;
};

static const char *take_key(void *context, const struct rdb_key *key) {
    struct import *import = context;
    struct engine *engine = import->engine;
    if (key->database >= (uint64_t)engine->database_count)
        return "there is no database of that number; raise 'databases'";
    if (key->has_deadline && key->deadline <= engine->now) {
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
    if (fstat(file, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size == 0) {
        problem = "it is empty, or not a plain file";
    } else {
        contents->size = (size_t)status.st_size;
        contents->data = mmap(NULL, contents->size, PROT_READ, MAP_PRIVATE, file, 0);
        if ((intptr_t)contents->data == -1)
            problem = strerror(errno);
    }
    (void)close(file);
    return problem;
}

bool redis_files_import(const char *path, struct engine *engine, struct service *service) {
    struct import import = {engine, path,
                            .libraries = {catalog_empty(&scripts_of(service)->interpreter)}};
    struct bytes contents = {0};
    struct buffer refusal = {0};
    const char *problem = map_file(path, &contents);
    if (!problem) {
        struct rdb_visitor visitor = {&import, .on_key = take_key, .on_library = take_library,
                                      .on_omission = warn_of_omission};
        if (!rdb_read_file(contents, &visitor, &refusal)) {
            buffer_append_byte(&refusal, '\0');
            problem = refusal.data;
        }
        (void)munmap((void *)contents.data, contents.size);
    }
    if (problem)
        logger_write(LOGGER_WARNING, "Cannot start: nothing was imported from %s: %s", path,
                     problem);
    else
        logger_write(LOGGER_NOTICE, "Read %zu keys from %s, and left out %zu that had expired",
                     import.keys, path, import.expired);
    bool is_read = !problem;
    library_store_move(&import.libraries.texts, &engine->libraries);
    shipment_free(&import.libraries);
    buffer_free(&import.library_error);
    buffer_free(&refusal);
    return is_read;
}
