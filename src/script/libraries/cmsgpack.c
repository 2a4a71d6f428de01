#include "script/libraries/cmsgpack.h"

#include "script/libraries/context.h"
#include "script/libraries/parts.h"

void library_add_cmsgpack(lua_State *lua) {
    static const luaL_Reg functions[] = {
        {"pack", cmsgpack_pack},
        {"unpack", cmsgpack_unpack},
        {"unpack_one", cmsgpack_unpack_one},
        {"unpack_limit", cmsgpack_unpack_limit},
        {NULL, NULL},
    };
    library_add_functions(lua, functions);
    library_add_name(lua, "cmsgpack", "lua-cmsgpack 0.4.0");
}
