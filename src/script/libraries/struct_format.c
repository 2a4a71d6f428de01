#include "script/libraries/struct_format.h"

#include <limits.h>

enum { MAX_INTEGER_SIZE = 32, NATIVE_ALIGNMENT = 8 };

struct struct_format struct_format_begin(lua_State *lua) {
    bool big = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
    return (struct struct_format){library_call_of(lua), luaL_checkstring(lua, 1),
                                  big ? BYTE_ORDER_BIG : BYTE_ORDER_LITTLE, 1};
}

static size_t read_size(struct struct_format *format, size_t if_absent) {
    const char *start = format->next;
    size_t size = 0;
    for (; *format->next >= '0' && *format->next <= '9'; format->next++) {
        library_spend(&format->call, 1);
        size = size * 10 + (size_t)(*format->next - '0');
        if (size > INT_MAX)
            library_fail(format->call.lua, "integral size overflow");
    }
    return format->next == start ? if_absent : size;
}

static size_t read_integer_size(struct struct_format *format) {
    size_t size = read_size(format, sizeof(int));
    if (size > MAX_INTEGER_SIZE) {
        library_fail(format->call.lua, "integral size %d is larger than limit of %d", (int)size,
                     MAX_INTEGER_SIZE);
    }
    return size;
}

static size_t read_alignment(struct struct_format *format) {
    size_t alignment = read_size(format, NATIVE_ALIGNMENT);
    if (alignment == 0 || (alignment & (alignment - 1)) != 0)
        library_fail(format->call.lua, "alignment %d is not a power of 2", (int)alignment);
    return alignment;
}

static struct struct_field read_field(struct struct_format *format, char option) {
    enum struct_field_kind integer = option >= 'a' ? STRUCT_SIGNED : STRUCT_UNSIGNED;
    switch (option) {
    case 'b':
    case 'B':
        return (struct struct_field){integer, option, 1};
    case 'h':
    case 'H':
        return (struct struct_field){integer, option, 2};
    case 'l':
    case 'L':
    case 'T':
        return (struct struct_field){integer, option, 8};
    case 'i':
    case 'I':
        return (struct struct_field){integer, option, read_integer_size(format)};
    case 'f':
        return (struct struct_field){STRUCT_REAL, option, sizeof(float)};
    case 'd':
        return (struct struct_field){STRUCT_REAL, option, sizeof(double)};
    case 'x':
        return (struct struct_field){STRUCT_PADDING, option, 1};
    case 'c':
        return (struct struct_field){STRUCT_CHARACTERS, option, read_size(format, 1)};
    case 's':
        return (struct struct_field){STRUCT_TERMINATED, option, 0};
    default:
        return (struct struct_field){STRUCT_UNKNOWN, option, 0};
    }
}

bool struct_format_next(struct struct_format *format, struct struct_field *field) {
    while (*format->next) {
        library_spend(&format->call, WORK_OF_VALUE);
        char option = *format->next++;
        if (option == '<' || option == '>') {
            format->order = option == '>' ? BYTE_ORDER_BIG : BYTE_ORDER_LITTLE;
        } else if (option == '!') {
            format->max_alignment = read_alignment(format);
        } else if (option != ' ') {
            *field = read_field(format, option);
            return true;
        }
    }
    return false;
}

size_t struct_format_gap(const struct struct_format *format, const struct struct_field *field,
                         size_t offset) {
    if (field->size == 0 || field->kind == STRUCT_CHARACTERS)
        return 0;
    /* A mask even where the size is no power of two, so that the layout is Redis's. */
    size_t mask = (field->size < format->max_alignment ? field->size : format->max_alignment) - 1;
    return (mask + 1 - (offset & mask)) & mask;
}

void struct_format_refuse(const struct struct_format *format, char option) {
    lua_State *lua = format->call.lua;
    library_refuse_argument(lua, 1, lua_pushfstring(lua, "invalid format option '%c'", option));
}
