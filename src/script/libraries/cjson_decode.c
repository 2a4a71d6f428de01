#include "script/libraries/cjson.h"

#include "script/libraries/cjson_scanner.h"

struct json_decoder {
    const char *json;
    struct json_scanner scanner;
};

static _Noreturn void unexpected(const struct json_decoder *decoder, enum json_token found,
                                 const char *wanted) {
    static const char *const names[] = {
        [JSON_OBJECT_BEGIN] = "T_OBJ_BEGIN",
        [JSON_OBJECT_END] = "T_OBJ_END",
        [JSON_ARRAY_BEGIN] = "T_ARR_BEGIN",
        [JSON_ARRAY_END] = "T_ARR_END",
        [JSON_COLON] = "T_COLON",
        [JSON_COMMA] = "T_COMMA",
        [JSON_END] = "T_END",
        [JSON_STRING] = "T_STRING",
        [JSON_NUMBER] = "T_NUMBER",
        [JSON_BOOLEAN] = "T_BOOLEAN",
        [JSON_NULL] = "T_NULL",
    };
    const struct json_scanner *scanner = &decoder->scanner;
    library_fail(scanner->lua, "Expected %s but found %s at character %d", wanted,
                 found == JSON_MALFORMED ? scanner->problem : names[found],
                 (int)(scanner->token - decoder->json + 1));
}

static void require(const struct json_decoder *decoder, enum json_token found,
                    enum json_token wanted, const char *description) {
    if (found != wanted)
        unexpected(decoder, found, description);
}

static void push_value(struct json_decoder *decoder, enum json_token first, int depth);

static void fill_object(struct json_decoder *decoder, int depth) {
    struct json_scanner *scanner = &decoder->scanner;
    enum json_token token = json_scan(scanner);
    if (token == JSON_OBJECT_END)
        return;
    for (;; token = json_scan(scanner)) {
        require(decoder, token, JSON_STRING, "object key string");
        require(decoder, json_scan(scanner), JSON_COLON, "colon");
        push_value(decoder, json_scan(scanner), depth);
        lua_rawset(scanner->lua, -3);
        token = json_scan(scanner);
        if (token == JSON_OBJECT_END)
            return;
        require(decoder, token, JSON_COMMA, "comma or object end");
    }
}

static void fill_array(struct json_decoder *decoder, int depth) {
    struct json_scanner *scanner = &decoder->scanner;
    enum json_token token = json_scan(scanner);
    if (token == JSON_ARRAY_END)
        return;
    for (int index = 1;; index++, token = json_scan(scanner)) {
        push_value(decoder, token, depth);
        lua_rawseti(scanner->lua, -2, index);
        token = json_scan(scanner);
        if (token == JSON_ARRAY_END)
            return;
        require(decoder, token, JSON_COMMA, "comma or array end");
    }
}

static void push_empty_table(const struct json_decoder *decoder, int depth) {
    const struct json_scanner *scanner = &decoder->scanner;
    /* Whatever the setting, Lua's limit of 8000 slots bounds the recursion. */
    if (depth > scanner->settings->decode_max_depth || !lua_checkstack(scanner->lua, 3)) {
        library_fail(scanner->lua, "Found too many nested data structures (%d) at character %d",
                     depth, (int)(scanner->next - decoder->json));
    }
    lua_newtable(scanner->lua);
}

/* Of the value that begins with the token `first`, and lies inside `depth` others. */
static void push_value(struct json_decoder *decoder, enum json_token first, int depth) {
    if (first == JSON_OBJECT_BEGIN) {
        push_empty_table(decoder, depth + 1);
        fill_object(decoder, depth + 1);
    } else if (first == JSON_ARRAY_BEGIN) {
        push_empty_table(decoder, depth + 1);
        fill_array(decoder, depth + 1);
    } else if (first < JSON_STRING) {
        unexpected(decoder, first, "value");
    }
}

void cjson_decode(lua_State *lua, const struct json_settings *settings) {
    struct bytes json = text_argument(lua, 1);
    if (json.size >= 2 && (json.data[0] == '\0' || json.data[1] == '\0'))
        library_fail(lua, "JSON parser does not support UTF-16 or UTF-32");
    struct json_decoder decoder;
    struct json_scanner *scanner = &decoder.scanner;
    decoder.json = scanner->next = scanner->token = json.data;
    scanner->lua = lua;
    scanner->settings = settings;
    text_begin(&scanner->unescaped, lua);
    push_value(&decoder, json_scan(scanner), 0);
    require(&decoder, json_scan(scanner), JSON_END, "the end");
}
