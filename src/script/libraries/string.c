/* Stand-ins for the functions of `string` whose time is not bound by their arguments' size. */
#include "script/libraries/parts.h"
#include "script/libraries/pattern.h"
#include "script/libraries/text_builder.h"

/* Where find and match begin. A negative position counts from the end. */
static const char *start_argument(lua_State *lua, struct bytes subject) {
    lua_Integer size = (lua_Integer)subject.size;
    lua_Integer position = luaL_optinteger(lua, 3, 1);
    if (position < 0)
        position += size + 1;
    if (position < 1)
        return subject.data;
    return subject.data + (position > size ? size : position - 1);
}

static bool search_or_match(struct pattern_matcher *matcher, const char *pattern,
                            const char *start) {
    return *pattern == '^' ? pattern_match(matcher, pattern + 1, start)
                           : pattern_search(matcher, pattern, start);
}

/* memmem takes linear time, whatever the text. */
static bool search_plain(struct pattern_matcher *matcher, struct bytes text, const char *start) {
    const char *found = memmem(start, (size_t)(matcher->subject_end - start), text.data, text.size);
    library_spend(&matcher->call,
                  (size_t)((found ? found : matcher->subject_end) - start) + text.size);
    matcher->match = (struct bytes){found, text.size};
    matcher->capture_count = 0;
    return found != NULL;
}

static int no_match(lua_State *lua) {
    lua_pushnil(lua);
    return 1;
}

static int string_find(lua_State *lua) {
    struct bytes subject = text_argument(lua, 1);
    struct bytes pattern = text_argument(lua, 2);
    const char *start = start_argument(lua, subject);
    struct pattern_matcher matcher;
    pattern_begin(&matcher, lua, subject);
    bool plain = lua_toboolean(lua, 4) || !strpbrk(pattern.data, "^$*+?.([%-");
    if (plain ? !search_plain(&matcher, pattern, start)
              : !search_or_match(&matcher, pattern.data, start))
        return no_match(lua);
    lua_Integer offset = matcher.match.data - subject.data;
    lua_pushinteger(lua, offset + 1);
    lua_pushinteger(lua, offset + (lua_Integer)matcher.match.size);
    return 2 + (matcher.capture_count > 0 ? pattern_push_captures(&matcher) : 0);
}

static int string_match(lua_State *lua) {
    struct bytes subject = text_argument(lua, 1);
    const char *pattern = luaL_checkstring(lua, 2);
    struct pattern_matcher matcher;
    pattern_begin(&matcher, lua, subject);
    if (!search_or_match(&matcher, pattern, start_argument(lua, subject)))
        return no_match(lua);
    return pattern_push_captures(&matcher);
}

/* The upvalues of gmatch's iterator, after the context. */
enum { UPVALUE_SUBJECT = 2, UPVALUE_PATTERN, UPVALUE_OFFSET };

static int next_match(lua_State *lua) {
    struct bytes subject = text_at(lua, lua_upvalueindex(UPVALUE_SUBJECT));
    const char *pattern = lua_tostring(lua, lua_upvalueindex(UPVALUE_PATTERN));
    size_t offset = (size_t)lua_tointeger(lua, lua_upvalueindex(UPVALUE_OFFSET));
    struct pattern_matcher matcher;
    pattern_begin(&matcher, lua, subject);
    if (offset > subject.size || !pattern_search(&matcher, pattern, subject.data + offset))
        return 0;
    lua_Integer step = matcher.match.size > 0 ? (lua_Integer)matcher.match.size : 1;
    lua_pushinteger(lua, matcher.match.data - subject.data + step);
    lua_replace(lua, lua_upvalueindex(UPVALUE_OFFSET));
    return pattern_push_captures(&matcher);
}

static int string_gmatch(lua_State *lua) {
    luaL_checkstring(lua, 1);
    luaL_checkstring(lua, 2);
    lua_pushvalue(lua, lua_upvalueindex(1));
    lua_pushvalue(lua, 1);
    lua_pushvalue(lua, 2);
    lua_pushinteger(lua, 0);
    lua_pushcclosure(lua, next_match, UPVALUE_OFFSET);
    return 1;
}

static void append_and_pop(struct text_builder *text) {
    text_append(text, text_at(text->call.lua, -1));
    lua_pop(text->call.lua, 1);
}

/* As in Lua, a % at the very end escapes the NUL after it. */
static void append_expansion(struct text_builder *result, const struct pattern_matcher *matcher,
                             struct bytes replacement) {
    library_spend(&result->call, replacement.size);
    for (size_t i = 0; i < replacement.size; i++) {
        bool escaped = replacement.data[i] == '%';
        i += escaped;
        uint8_t byte = (uint8_t)replacement.data[i];
        if (!escaped || byte < '0' || byte > '9') {
            text_append_byte(result, byte);
        } else if (byte == '0') {
            text_append(result, matcher->match);
        } else {
            pattern_push_capture(matcher, byte - '1');
            append_and_pop(result);
        }
    }
}

/* What gsub's third argument makes of a match. */
static void append_replacement(struct text_builder *result, const struct pattern_matcher *matcher) {
    lua_State *lua = result->call.lua;
    if (lua_isfunction(lua, 3)) {
        lua_pushvalue(lua, 3);
        lua_call(lua, pattern_push_captures(matcher), 1);
    } else if (lua_istable(lua, 3)) {
        pattern_push_capture(matcher, 0);
        lua_gettable(lua, 3);
    } else {
        append_expansion(result, matcher, text_at(lua, 3));
        return;
    }
    if (!lua_toboolean(lua, -1)) {
        lua_pop(lua, 1);
        text_append(result, matcher->match);
    } else if (lua_isstring(lua, -1)) {
        append_and_pop(result);
    } else {
        library_fail(lua, "invalid replacement value (a %s)", luaL_typename(lua, -1));
    }
}

static int string_gsub(lua_State *lua) {
    struct bytes subject = text_argument(lua, 1);
    const char *pattern = luaL_checkstring(lua, 2);
    lua_Integer most = lua_isnoneornil(lua, 4) ? PTRDIFF_MAX : luaL_checkint(lua, 4);
    if (!lua_isstring(lua, 3) && !lua_isfunction(lua, 3) && !lua_istable(lua, 3))
        library_refuse_argument(lua, 3, "string/function/table expected");
    if (*pattern == '^' && most > 1)
        most = 1;
    struct pattern_matcher matcher;
    pattern_begin(&matcher, lua, subject);
    struct text_builder result;
    text_begin(&result, lua);
    const char *copied = subject.data;
    const char *start = subject.data;
    lua_Integer count = 0;
    while (count < most && search_or_match(&matcher, pattern, start)) {
        count++;
        text_append(&result, (struct bytes){copied, (size_t)(matcher.match.data - copied)});
        append_replacement(&result, &matcher);
        copied = matcher.match.data + matcher.match.size;
        if (matcher.match.data == matcher.subject_end)
            break;
        start = matcher.match.size > 0 ? copied : copied + 1;
    }
    text_append(&result, (struct bytes){copied, (size_t)(matcher.subject_end - copied)});
    text_push(&result);
    lua_pushinteger(lua, count);
    return 2;
}

/* Asks for all the memory first, and then doubles the text. */
static int string_rep(lua_State *lua) {
    struct bytes piece = text_argument(lua, 1);
    int times = luaL_checkint(lua, 2);
    size_t size = 0;
    if (times > 0 && __builtin_mul_overflow(piece.size, (size_t)times, &size))
        size = SIZE_MAX;
    struct text_builder result;
    text_begin(&result, lua);
    char *target = text_extend(&result, size);
    for (size_t done = 0; done < size; piece = (struct bytes){target, done}) {
        size_t step = piece.size < size - done ? piece.size : size - done;
        library_spend(&result.call, step);
        memcpy(target + done, piece.data, step);
        done += step;
    }
    text_push(&result);
    return 1;
}

void library_add_string(lua_State *lua) {
    static const luaL_Reg functions[] = {
        {"find", string_find},
        {"match", string_match},
        {"gmatch", string_gmatch},
        {"gfind", string_gmatch},
        {"gsub", string_gsub},
        {"rep", string_rep},
        {NULL, NULL},
    };
    library_add_functions(lua, functions);
}
