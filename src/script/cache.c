#include "script/cache.h"

#include "base/hash.h"
#include "script/flags.h"

#include <lauxlib.h>

enum {
    MOST_SENT_SCRIPTS = 500,
    MOST_BYTES = 64 << 20,
    LEAST_COMPILED_SIZE = 256, /* about what Lua takes for an empty script */
};

struct script {
    struct program program;
    struct link link;
    bool is_loaded;
    char digest[DIGEST_SIZE];
    size_t source_size;
    char source[];
};

static struct bytes digest_in(const void *script) {
    return ((const struct script *)script)->program.name;
}

static struct bytes source_in(const void *item) {
    const struct script *script = item;
    return (struct bytes){script->source, script->source_size};
}

static size_t size_of(const struct script *script) {
    return sizeof *script + script->source_size + LEAST_COMPILED_SIZE;
}

void cache_open(struct script_cache *cache) {
    *cache = (struct script_cache){.by_digest.name_of = digest_in, .by_source.name_of = source_in};
}

static void leave_queue(struct script_cache *cache, struct script *script) {
    chain_remove(script->is_loaded ? &cache->loaded : &cache->sent, &script->link);
    cache->sent_count -= !script->is_loaded;
}

static void join_queue(struct script_cache *cache, struct script *script) {
    chain_append(script->is_loaded ? &cache->loaded : &cache->sent, &script->link);
    cache->sent_count += !script->is_loaded;
}

static void drop_oldest(struct script_cache *cache, struct interpreter *interpreter) {
    struct link *oldest = cache->sent.first ? cache->sent.first : cache->loaded.first;
    struct script *script = CONTAINER_OF(oldest, struct script, link);
    leave_queue(cache, script);
    table_remove(&cache->by_digest, script, hash_bytes(digest_in(script)));
    table_remove(&cache->by_source, script, hash_bytes(source_in(script)));
    cache->size -= size_of(script);
    luaL_unref(interpreter->lua, LUA_REGISTRYINDEX, script->program.reference);
    memory_free(script);
}

void cache_clear(struct script_cache *cache, struct interpreter *interpreter) {
    while (cache->by_digest.count > 0)
        drop_oldest(cache, interpreter);
    table_clear(&cache->by_digest, NULL);
    table_clear(&cache->by_source, NULL);
}

static const struct program *use(struct script_cache *cache, struct script *script,
                                 bool is_loaded) {
    leave_queue(cache, script);
    script->is_loaded |= is_loaded;
    join_queue(cache, script);
    return &script->program;
}

const struct program *cache_find(struct script_cache *cache, struct bytes digest) {
    struct script *script = table_get(&cache->by_digest, digest);
    if (!script && digest.size == DIGEST_SIZE) {
        char folded[DIGEST_SIZE];
        for (size_t i = 0; i < DIGEST_SIZE; i++)
            folded[i] = (char)(digest.data[i] >= 'A' ? digest.data[i] | 0x20 : digest.data[i]);
        script = table_get(&cache->by_digest, (struct bytes){folded, DIGEST_SIZE});
    }
    return script ? use(cache, script, false) : NULL;
}

static bool compile(struct interpreter *interpreter, struct bytes source, struct program *program,
                    struct buffer *error) {
    if (!shebang_read_flags(source, &program->flags, error))
        return false;
    lua_State *lua = interpreter->lua;
    const struct watchdog *watchdog = &interpreter->watchdog;
    watchdog_begin(lua, watchdog->service->options.script_time_limit, busy_with_script);
    bool is_compiled = interpreter_compile(interpreter, shebang_skip(source), "@user_script");
    if (is_compiled)
        program->reference = luaL_ref(lua, LUA_REGISTRYINDEX);
    else if (watchdog->stop != STOP_NONE)
        watchdog_describe_stop(watchdog, error);
    else
        buffer_printf(error, "ERR Error compiling script (new function): %s",
                      lua_tostring(lua, -1));
    interpreter_rest(interpreter);
    return is_compiled;
}

/* Compiled scripts lie in Lua's heap, and must leave room there for those that run. */
static bool must_evict(const struct script_cache *cache, const struct interpreter *interpreter,
                       const struct script *newcomer) {
    size_t share = interpreter->watchdog.memory_limit / 8;
    return cache->size + size_of(newcomer) > (share < MOST_BYTES ? share : MOST_BYTES) ||
           (!newcomer->is_loaded && cache->sent_count >= MOST_SENT_SCRIPTS);
}

static void insert(struct script_cache *cache, struct interpreter *interpreter,
                   struct script *script) {
    while (cache->size > 0 && must_evict(cache, interpreter, script)) {
        drop_oldest(cache, interpreter);
        interpreter->watchdog.service->stats.evicted_scripts++;
    }
    table_insert(&cache->by_digest, script, hash_bytes(digest_in(script)));
    table_insert(&cache->by_source, script, hash_bytes(source_in(script)));
    join_queue(cache, script);
    cache->size += size_of(script);
}

const struct program *cache_add(struct script_cache *cache, struct interpreter *interpreter,
                                struct bytes source, bool is_loaded, struct reply *reply) {
    struct script *script = table_get(&cache->by_source, source);
    if (script)
        return use(cache, script, is_loaded);
    char digest[DIGEST_SIZE];
    struct program program = {0};
    struct buffer error = {0};
    if (table_get(&cache->by_digest, digest_of(source, digest)))
        buffer_printf(&error, "ERR another script has the same SHA-1");
    if (error.size > 0 || !compile(interpreter, source, &program, &error)) {
        reply_error(reply, "%s", error.data);
        buffer_free(&error);
        return NULL;
    }
    script = memory_alloc(sizeof *script + source.size);
    *script = (struct script){program, .is_loaded = is_loaded, .source_size = source.size};
    memcpy(script->digest, digest, DIGEST_SIZE);
    script->program.name = (struct bytes){script->digest, DIGEST_SIZE};
    bytes_put(script->source, source);
    insert(cache, interpreter, script);
    return &script->program;
}

struct bytes cache_source(const struct program *program) {
    return source_in(CONTAINER_OF(program, struct script, program));
}
