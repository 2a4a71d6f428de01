/* Splits JSON into tokens, with the leniency of Redis's cjson. A NUL ends the text. */
#pragma once

#include "script/libraries/text_builder.h"

enum json_token {
    JSON_OBJECT_BEGIN,
    JSON_OBJECT_END,
    JSON_ARRAY_BEGIN,
    JSON_ARRAY_END,
    JSON_COLON,
    JSON_COMMA,
    JSON_END,
    JSON_MALFORMED,
    /* The scanner pushes the values of these. */
    JSON_STRING,
    JSON_NUMBER,
    JSON_BOOLEAN,
    JSON_NULL,
};

struct json_scanner {
    lua_State *lua;
    const struct json_settings *settings;
    const char *next;
    const char *token;   /* where the last one began, or where it was malformed */
    const char *problem; /* of a malformed one */
    struct text_builder unescaped;
};

/* Needs one free slot of the stack. */
enum json_token json_scan(struct json_scanner *scanner);
