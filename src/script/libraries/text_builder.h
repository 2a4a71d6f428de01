/* Builds a string in a library function. Short text lies in the struct and long text in a userdata,
 * which the collector frees, so an error can be raised at any time. Unlike a luaL_Buffer, it lets
 * the function use the stack meanwhile. */
#pragma once

#include "base/bytes.h"
#include "script/libraries/context.h"

struct text_builder {
    struct library_call call;
    char *data;
    size_t size, capacity;
    int slot; /* of the stack; it holds the userdata */
    char first_room[4096];
};

/* Pushes one value, which has to stay where it is. Appending needs one free slot of the stack. */
void text_begin(struct text_builder *text, lua_State *lua);

void text_grow(struct text_builder *text, size_t more);

/* Adds `size` bytes, for the caller to fill. */
static inline char *text_extend(struct text_builder *text, size_t size) {
    if (size > text->capacity - text->size)
        text_grow(text, size);
    text->size += size;
    return text->data + text->size - size;
}

static inline void text_append(struct text_builder *text, struct bytes more) {
    bytes_put(text_extend(text, more.size), more);
}

static inline void text_append_byte(struct text_builder *text, unsigned byte) {
    *text_extend(text, 1) = (char)byte;
}

/* Pushes the text as a string, and begins again with none. */
void text_push(struct text_builder *text);

/* The string or number at `index`, which becomes a string. A NUL follows the text. */
static inline struct bytes text_at(lua_State *lua, int index) {
    struct bytes text;
    text.data = lua_tolstring(lua, index, &text.size);
    return text;
}

/* The same for an argument; any other type is an error. */
static inline struct bytes text_argument(lua_State *lua, int argument) {
    struct bytes text;
    text.data = luaL_checklstring(lua, argument, &text.size);
    return text;
}
