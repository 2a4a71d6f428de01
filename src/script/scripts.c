#include "script/scripts.h"

#include "script/flags.h"

static void close_scripts(struct scripts *scripts) {
    cache_clear(&scripts->cache, &scripts->interpreter);
    interpreter_close(&scripts->interpreter);
    memory_free(scripts);
}

struct scripts *scripts_open(struct service *service) {
    struct scripts *scripts = memory_zalloc(sizeof *scripts);
    interpreter_open(&scripts->interpreter, service);
    cache_open(&scripts->cache);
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
    }
    return flags & SCRIPT_NO_WRITES;
}
