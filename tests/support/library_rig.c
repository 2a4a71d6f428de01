#include "support/library_rig.h"

#include "script/libraries/libraries.h"

#include <lauxlib.h>
#include <stdlib.h>

static void *allocate(void *context, void *block, size_t old_size, size_t size) {
    struct library_rig *rig = context;
    if (size > old_size && rig->memory - old_size + size > rig->memory_limit)
        return NULL;
    rig->memory += size - old_size;
    if (size > 0)
        return realloc(block, size);
    free(block);
    return NULL;
}

static void count_poll(lua_State *lua) {
    void *context = NULL;
    lua_getallocf(lua, &context);
    struct library_rig *rig = context;
    if (++rig->polls > rig->poll_limit) {
        lua_pushliteral(lua, "stopped");
        lua_error(lua);
    }
}

void library_rig_open(struct library_rig *rig) {
    *rig = (struct library_rig){.memory_limit = 256 << 20, .poll_limit = SIZE_MAX};
    rig->lua = lua_newstate(allocate, rig);
    libraries_open(rig->lua, count_poll);
}

void library_rig_close(struct library_rig *rig) {
    lua_close(rig->lua);
    if (rig->memory != 0)
        abort();
}

bool library_rig_run(struct library_rig *rig, const char *source, struct bytes argument) {
    lua_State *lua = rig->lua;
    lua_settop(lua, 0);
    libraries_reset(lua);
    rig->polls = 0;
    if (luaL_loadbuffer(lua, source, strlen(source), "=test") != 0)
        return false;
    if (argument.data)
        lua_pushlstring(lua, argument.data, argument.size);
    return lua_pcall(lua, lua_gettop(lua) - 1, 1, 0) == 0;
}
