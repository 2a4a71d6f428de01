/* The struct library: values to and from the bytes of a C struct. */
#include "script/libraries/parts.h"
#include "script/libraries/struct_format.h"
#include "script/libraries/text_builder.h"

#include <ctype.h>

/* Out of range, which C leaves undefined, it gives what Redis gives on x86-64. */
static uint64_t integer_bits(double number) {
    if (number >= 0x1p64)
        return 0;
    if (number >= 0)
        return (uint64_t)number;
    return number >= -0x1p63 ? (uint64_t)(int64_t)number : (uint64_t)INT64_MIN;
}

static void pack_number(struct text_builder *packed, const struct struct_field *field,
                        enum byte_order order, int argument) {
    double number = luaL_checknumber(packed->call.lua, argument);
    uint64_t bits =
        field->kind == STRUCT_REAL ? binary_of_real(number, field->size) : integer_bits(number);
    binary_put(text_extend(packed, field->size), field->size, order, bits);
}

static void pack_string(struct text_builder *packed, const struct struct_field *field,
                        int argument) {
    struct bytes text = text_argument(packed->call.lua, argument);
    /* Redis blames the argument after it. */
    if (text.size < field->size)
        library_refuse_argument(packed->call.lua, argument + 1, "string too short");
    text_append(packed, (struct bytes){text.data, field->size > 0 ? field->size : text.size});
    if (field->kind == STRUCT_TERMINATED)
        text_append_byte(packed, 0);
}

static int struct_pack(lua_State *lua) {
    struct struct_format format = struct_format_begin(lua);
    /* A missing argument is this nil, and never the builder's slot. */
    lua_pushnil(lua);
    struct text_builder packed;
    text_begin(&packed, lua);
    int argument = 2;
    for (struct struct_field field; struct_format_next(&format, &field);) {
        size_t gap = struct_format_gap(&format, &field, packed.size);
        memset(text_extend(&packed, gap), 0, gap);
        if (field.kind == STRUCT_UNKNOWN)
            struct_format_refuse(&format, field.option);
        else if (field.kind == STRUCT_PADDING)
            text_append_byte(&packed, 0);
        else if (field.kind == STRUCT_CHARACTERS || field.kind == STRUCT_TERMINATED)
            pack_string(&packed, &field, argument++);
        else
            pack_number(&packed, &field, format.order, argument++);
    }
    text_push(&packed);
    return 1;
}

struct struct_reader {
    struct struct_format format;
    struct bytes data;
    size_t offset; /* may be past the end */
    int arguments; /* the values read so far lie above them */
};

static struct bytes take(struct struct_reader *reader, size_t size) {
    if (size > reader->data.size || reader->offset > reader->data.size - size)
        library_refuse_argument(reader->format.call.lua, 2, "data string too short");
    library_spend(&reader->format.call, size);
    reader->offset += size;
    return (struct bytes){reader->data.data + reader->offset - size, size};
}

/* For c0: the value before it is its size, and is not returned. */
static struct bytes take_counted(struct struct_reader *reader) {
    lua_State *lua = reader->format.call.lua;
    if (lua_gettop(lua) == reader->arguments || !lua_isnumber(lua, -1))
        library_fail(lua, "format 'c0' needs a previous size");
    double size = lua_tonumber(lua, -1);
    lua_pop(lua, 1);
    return take(reader, size > -1 && size < 0x1p63 ? (size_t)size : SIZE_MAX);
}

static struct bytes take_terminated(struct struct_reader *reader) {
    struct bytes text = take(reader, strlen(reader->data.data + reader->offset));
    if (reader->offset++ == reader->data.size)
        library_fail(reader->format.call.lua, "unfinished string in data");
    return text;
}

static double number_of(const struct struct_field *field, uint64_t bits) {
    if (field->kind == STRUCT_REAL)
        return binary_to_real(bits, field->size);
    return field->kind == STRUCT_SIGNED ? binary_to_signed(bits, field->size) : (double)bits;
}

static void unpack_field(struct struct_reader *reader, const struct struct_field *field) {
    lua_State *lua = reader->format.call.lua;
    reader->offset += struct_format_gap(&reader->format, field, reader->offset);
    struct bytes raw = take(reader, field->size);
    luaL_checkstack(lua, 2, "too many results");
    if (field->kind == STRUCT_UNKNOWN) {
        struct_format_refuse(&reader->format, field->option);
    } else if (field->kind == STRUCT_CHARACTERS || field->kind == STRUCT_TERMINATED) {
        if (field->size == 0)
            raw = field->kind == STRUCT_CHARACTERS ? take_counted(reader) : take_terminated(reader);
        lua_pushlstring(lua, raw.data, raw.size);
    } else if (field->kind != STRUCT_PADDING) {
        lua_pushnumber(lua, number_of(field, binary_get(raw, reader->format.order)));
    }
}

/* Returns the values, and then the position after them. */
static int struct_unpack(lua_State *lua) {
    struct struct_reader reader = {struct_format_begin(lua), .arguments = lua_gettop(lua)};
    reader.data = text_argument(lua, 2);
    lua_Integer position = luaL_optinteger(lua, 3, 1);
    if (position == 0)
        library_refuse_argument(lua, 3, "offset must be 1 or greater");
    /* A negative position is far past the end. */
    reader.offset = (size_t)position - 1;
    if (*reader.format.next)
        take(&reader, 0);
    for (struct struct_field field; struct_format_next(&reader.format, &field);)
        unpack_field(&reader, &field);
    lua_pushinteger(lua, (lua_Integer)(reader.offset + 1));
    return lua_gettop(lua) - reader.arguments;
}

static int struct_size(lua_State *lua) {
    struct struct_format format = struct_format_begin(lua);
    size_t size = 0;
    for (struct struct_field field; struct_format_next(&format, &field);) {
        if (field.kind == STRUCT_TERMINATED)
            library_refuse_argument(lua, 1, "option 's' has no fixed size");
        if (field.kind == STRUCT_CHARACTERS && field.size == 0)
            library_refuse_argument(lua, 1, "option 'c0' has no fixed size");
        /* Here Redis passes over the letters and digits that it does not know. */
        if (field.kind == STRUCT_UNKNOWN && !isalnum((uint8_t)field.option))
            struct_format_refuse(&format, field.option);
        size += struct_format_gap(&format, &field, size) + field.size;
    }
    lua_pushnumber(lua, (double)size);
    return 1;
}

void library_add_struct(lua_State *lua) {
    static const luaL_Reg functions[] = {
        {"pack", struct_pack}, {"unpack", struct_unpack}, {"size", struct_size}, {NULL, NULL}};
    library_add_functions(lua, functions);
}
