#include "script/libraries/text_builder.h"

void text_begin(struct text_builder *text, lua_State *lua) {
    lua_pushnil(lua);
    text->call = library_call_of(lua);
    text->data = text->first_room;
    text->size = 0;
    text->capacity = sizeof text->first_room;
    text->slot = lua_gettop(lua);
}

void text_grow(struct text_builder *text, size_t more) {
    lua_State *lua = text->call.lua;
    if (more > SIZE_MAX / 4 - text->size)
        library_fail(lua, "resulting string too large");
    size_t needed = text->size + more;
    size_t capacity = needed > 2 * text->capacity ? needed : 2 * text->capacity;
    library_spend(&text->call, needed);
    char *data = lua_newuserdata(lua, capacity);
    memcpy(data, text->data, text->size);
    lua_replace(lua, text->slot);
    text->data = data;
    text->capacity = capacity;
}

void text_push(struct text_builder *text) {
    library_spend(&text->call, text->size);
    lua_pushlstring(text->call.lua, text->data, text->size);
    text->size = 0;
}
