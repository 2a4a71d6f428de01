/* Lua 5.1's patterns. Lua's own matcher can backtrack for years where no hook reaches it, and
 * overflows the C stack on a long pattern. This one polls, and bounds its depth. */
#pragma once

#include "base/bytes.h"
#include "script/libraries/context.h"

struct pattern_capture {
    enum { CAPTURE_OPEN, CAPTURE_CLOSED, CAPTURE_POSITION } state;
    struct bytes text;
};

struct pattern_matcher {
    struct library_call call;
    const char *subject, *subject_end;
    struct bytes match;
    int depth, capture_count;
    struct pattern_capture captures[LUA_MAXCAPTURES];
};

/* `subject` is a Lua string, so a NUL follows it. */
void pattern_begin(struct pattern_matcher *matcher, lua_State *lua, struct bytes subject);

/* Whether there is a match that begins at `start`. A NUL ends the pattern, and a leading ^ is not
 * special. As in Lua, a malformed part raises an error only if matching gets that far. */
bool pattern_match(struct pattern_matcher *matcher, const char *pattern, const char *start);

/* The same for the first match that begins at or after `start`. */
bool pattern_search(struct pattern_matcher *matcher, const char *pattern, const char *start);

/* Captures count from 0. Without any, the first is the whole match. */
void pattern_push_capture(const struct pattern_matcher *matcher, int index);
/* Returns how many it pushed, which is at least one. */
int pattern_push_captures(const struct pattern_matcher *matcher);
