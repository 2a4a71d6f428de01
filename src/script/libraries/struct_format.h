/* Reads the format of struct.pack, struct.unpack and struct.size. */
#pragma once

#include "script/libraries/binary_number.h"
#include "script/libraries/context.h"

enum struct_field_kind {
    STRUCT_SIGNED,     /* b h i l */
    STRUCT_UNSIGNED,   /* B H I L T */
    STRUCT_REAL,       /* f d */
    STRUCT_PADDING,    /* x */
    STRUCT_CHARACTERS, /* c; with size 0, as many as the value or the previous field says */
    STRUCT_TERMINATED, /* s */
    STRUCT_UNKNOWN,
};

struct struct_field {
    enum struct_field_kind kind;
    char option;
    size_t size;
};

struct struct_format {
    struct library_call call;
    const char *next;
    enum byte_order order;
    size_t max_alignment;
};

/* Of the running function's first argument. */
struct struct_format struct_format_begin(lua_State *lua);

/* Passes the options that set order and alignment. False at the end. */
bool struct_format_next(struct struct_format *format, struct struct_field *field);

/* The bytes to skip before `field`, after `offset` bytes. */
size_t struct_format_gap(const struct struct_format *format, const struct struct_field *field,
                         size_t offset);

_Noreturn void struct_format_refuse(const struct struct_format *format, char option);
