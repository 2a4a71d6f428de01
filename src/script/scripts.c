#include "script/scripts.h"

#include "script/flags.h"

static void close_scripts(struct scripts *scripts) {
    cache_clear(&scripts->cache, &scripts->interpreter);
    catalog_clear(&scripts->catalog);
    interpreter_close(&scripts->interpreter);
    memory_free(scripts);
}

struct scripts *scripts_open(struct service *service) {
    struct scripts *scripts = memory_zalloc(sizeof *scripts);
    interpreter_open(&scripts->interpreter, service);
    cache_open(&scripts->cache);
    scripts->catalog = catalog_empty(&scripts->interpreter);
    service->scripts = scripts;
    service->close_scripts = close_scripts;
    return scripts;
}

bool scripts_only_reads(struct service *service, size_t argc, const struct bytes *argv) {
    unsigned flags = 0;
    if (argc < 2)
        return false;
    if (bytes_is(argv[0], "eval")) {
        struct buffer error = {0};
        (void)shebang_read_flags(argv[1], &flags, &error);
        buffer_free(&error);
    } else if (bytes_is(argv[0], "evalsha")) {
        const struct program *program = cache_find(&scripts_of(service)->cache, argv[1]);
        flags = program ? program->flags : 0;
    } else if (bytes_is(argv[0], "fcall")) {
        const struct function *function = catalog_find(scripts_catalog(service), argv[1]);
        flags = function ? function->program.flags : 0;
    }
    return flags & SCRIPT_NO_WRITES;
}

struct catalog *scripts_catalog(struct service *service) {
    struct scripts *scripts = scripts_of(service);
    if (!scripts->interpreter.run && !service->busy_error)
        catalog_follow(&scripts->catalog, &service->engine->libraries);
    return &scripts->catalog;
}

struct scripts_summary scripts_summary(struct service *service) {
    size_t libraries = service->engine->libraries.by_name.count;
    if (!service->scripts && libraries == 0)
        return (struct scripts_summary){0};
    size_t functions = scripts_catalog(service)->functions.count;
    const struct scripts *scripts = service->scripts;
    return (struct scripts_summary){scripts->interpreter.watchdog.heap, scripts->cache.size,
                                    scripts->cache.by_digest.count, functions, libraries};
}
