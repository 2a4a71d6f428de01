#include "script/scripts.h"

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
