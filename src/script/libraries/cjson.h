/* The two halves of cjson. Each takes the one argument of the running function, and pushes the
 * result or raises an error. */
#pragma once

#include "script/libraries/cjson_settings.h"

#include <lua.h>

void cjson_encode(lua_State *lua, const struct json_settings *settings);
void cjson_decode(lua_State *lua, const struct json_settings *settings);
