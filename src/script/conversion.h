/* Between replies and Lua's values, by Redis's rules. */
#pragma once

#include "script/interpreter.h"

/* Pushes the value of one whole reply that this server has written. May raise an error. */
void conversion_push_reply(lua_State *lua, struct bytes reply);

/* Writes the value on top of the main stack as a reply, and runs no Lua code for it. Returns false,
 * with a part of it written, if it is nested too deeply or the watchdog has stopped it. */
bool conversion_write_reply(struct interpreter *interpreter, struct reply *reply);
