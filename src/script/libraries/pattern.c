/* The match_ functions take a place in the subject, and return where the match ends, or NULL. */
#include "script/libraries/pattern.h"

#include "script/libraries/pattern_class.h"

/* Each capture and repetition in a pattern costs a level. */
enum { MAX_DEPTH = 5000, WORK_OF_STEP = 4 };

static const char *match_rest(struct pattern_matcher *matcher, const char *pattern, const char *at);

static bool item_matches(const struct pattern_matcher *matcher, struct bytes item, const char *at) {
    library_spend(&matcher->call, WORK_OF_STEP + item.size);
    return at < matcher->subject_end && pattern_class_has(item, *at);
}

/* The item is followed by *, + or ?. */
static const char *match_longest(struct pattern_matcher *matcher, struct bytes item,
                                 const char *at) {
    char repetition = item.data[item.size];
    ptrdiff_t least = repetition == '+';
    ptrdiff_t most = repetition == '?' ? 1 : PTRDIFF_MAX;
    ptrdiff_t count = 0;
    while (count < most && item_matches(matcher, item, at + count))
        count++;
    const char *end = NULL;
    for (; !end && count >= least; count--)
        end = match_rest(matcher, item.data + item.size + 1, at + count);
    return end;
}

/* The item is followed by -. */
static const char *match_shortest(struct pattern_matcher *matcher, struct bytes item,
                                  const char *at) {
    for (;; at++) {
        const char *end = match_rest(matcher, item.data + item.size + 1, at);
        if (end || !item_matches(matcher, item, at))
            return end;
    }
}

static const char *match_from_opening(struct pattern_matcher *matcher, const char *pattern,
                                      const char *at) {
    if (matcher->capture_count == LUA_MAXCAPTURES)
        library_fail(matcher->call.lua, "too many captures");
    bool position = pattern[1] == ')';
    matcher->captures[matcher->capture_count++] =
        (struct pattern_capture){position ? CAPTURE_POSITION : CAPTURE_OPEN, {at, 0}};
    const char *end = match_rest(matcher, pattern + 1 + position, at);
    if (!end)
        matcher->capture_count--;
    return end;
}

static const char *match_from_closing(struct pattern_matcher *matcher, const char *pattern,
                                      const char *at) {
    for (int index = matcher->capture_count - 1; index >= 0; index--) {
        struct pattern_capture *capture = &matcher->captures[index];
        if (capture->state != CAPTURE_OPEN)
            continue;
        capture->state = CAPTURE_CLOSED;
        capture->text.size = (size_t)(at - capture->text.data);
        const char *end = match_rest(matcher, pattern + 1, at);
        if (!end)
            capture->state = CAPTURE_OPEN;
        return end;
    }
    library_fail(matcher->call.lua, "invalid pattern capture");
}

/* For %b, which `pair` follows. */
static const char *match_balanced(const struct pattern_matcher *matcher, const char *pair,
                                  const char *at) {
    if (pair[0] == '\0' || pair[1] == '\0')
        library_fail(matcher->call.lua, "unbalanced pattern");
    if (at == matcher->subject_end || *at != pair[0])
        return NULL;
    for (size_t unclosed = 1; ++at < matcher->subject_end;) {
        library_spend(&matcher->call, 1);
        if (*at != pair[1])
            unclosed += *at == pair[0];
        else if (--unclosed == 0)
            return at + 1;
    }
    return NULL;
}

/* For %f, whose set `*pattern` points to and is moved past. NULs surround the subject. */
static const char *match_frontier(const struct pattern_matcher *matcher, const char **pattern,
                                  const char *at) {
    if (**pattern != '[')
        library_fail(matcher->call.lua, "missing '[' after '%%f' in pattern");
    struct bytes set = pattern_class_read(matcher->call.lua, *pattern);
    *pattern += set.size;
    library_spend(&matcher->call, set.size);
    bool was_inside =
        at > matcher->subject ? pattern_class_has(set, at[-1]) : pattern_class_has(set, 0);
    return !was_inside && pattern_class_has(set, *at) ? at : NULL;
}

static const char *match_captured(const struct pattern_matcher *matcher, int index,
                                  const char *at) {
    if (index < 0 || index >= matcher->capture_count ||
        matcher->captures[index].state == CAPTURE_OPEN)
        library_fail(matcher->call.lua, "invalid capture index");
    const struct pattern_capture *capture = &matcher->captures[index];
    struct bytes rest = {at, (size_t)(matcher->subject_end - at)};
    library_spend(&matcher->call, capture->text.size);
    bool same = capture->state == CAPTURE_CLOSED && bytes_start_with(rest, capture->text);
    return same ? at + capture->text.size : NULL;
}

static bool is_special_escape(const char *pattern) {
    return pattern[0] == '%' &&
           (pattern[1] == 'b' || pattern[1] == 'f' || (pattern[1] >= '0' && pattern[1] <= '9'));
}

/* Matches %b, %f or %1 to %9 alone, and moves `*pattern` past it. */
static const char *match_special_escape(const struct pattern_matcher *matcher, const char **pattern,
                                        const char *at) {
    char name = (*pattern)[1];
    *pattern += 2;
    library_spend(&matcher->call, WORK_OF_STEP);
    if (name == 'f')
        return match_frontier(matcher, pattern, at);
    if (name != 'b')
        return match_captured(matcher, name - '1', at);
    const char *end = match_balanced(matcher, *pattern, at);
    *pattern += 2;
    return end;
}

/* Loops over the items that can match in only one way, and recurses at the first other. */
static const char *match_items(struct pattern_matcher *matcher, const char *pattern,
                               const char *at) {
    while (at && *pattern) {
        if (*pattern == '(')
            return match_from_opening(matcher, pattern, at);
        if (*pattern == ')')
            return match_from_closing(matcher, pattern, at);
        if (*pattern == '$' && pattern[1] == '\0')
            return at == matcher->subject_end ? at : NULL;
        if (is_special_escape(pattern)) {
            at = match_special_escape(matcher, &pattern, at);
            continue;
        }
        struct bytes item = pattern_class_read(matcher->call.lua, pattern);
        pattern += item.size;
        if (*pattern == '*' || *pattern == '+' || *pattern == '?')
            return match_longest(matcher, item, at);
        if (*pattern == '-')
            return match_shortest(matcher, item, at);
        at = item_matches(matcher, item, at) ? at + 1 : NULL;
    }
    return at;
}

static const char *match_rest(struct pattern_matcher *matcher, const char *pattern,
                              const char *at) {
    library_spend(&matcher->call, WORK_OF_STEP);
    if (++matcher->depth > MAX_DEPTH)
        library_fail(matcher->call.lua, "pattern too complex");
    const char *end = match_items(matcher, pattern, at);
    matcher->depth--;
    return end;
}

void pattern_begin(struct pattern_matcher *matcher, lua_State *lua, struct bytes subject) {
    matcher->call = library_call_of(lua);
    matcher->subject = subject.data;
    matcher->subject_end = subject.data + subject.size;
    matcher->depth = 0;
}

bool pattern_match(struct pattern_matcher *matcher, const char *pattern, const char *start) {
    matcher->capture_count = 0;
    const char *end = match_rest(matcher, pattern, start);
    if (end)
        matcher->match = (struct bytes){start, (size_t)(end - start)};
    return end != NULL;
}

bool pattern_search(struct pattern_matcher *matcher, const char *pattern, const char *start) {
    for (; !pattern_match(matcher, pattern, start); start++) {
        if (start == matcher->subject_end)
            return false;
    }
    return true;
}

void pattern_push_capture(const struct pattern_matcher *matcher, int index) {
    lua_State *lua = matcher->call.lua;
    struct pattern_capture capture = {CAPTURE_CLOSED, matcher->match};
    if (index < matcher->capture_count)
        capture = matcher->captures[index];
    else if (index > 0)
        library_fail(lua, "invalid capture index");
    if (capture.state == CAPTURE_OPEN)
        library_fail(lua, "unfinished capture");
    library_spend(&matcher->call, WORK_OF_VALUE + capture.text.size);
    if (capture.state == CAPTURE_POSITION)
        lua_pushinteger(lua, capture.text.data - matcher->subject + 1);
    else
        lua_pushlstring(lua, capture.text.data, capture.text.size);
}

int pattern_push_captures(const struct pattern_matcher *matcher) {
    int count = matcher->capture_count > 0 ? matcher->capture_count : 1;
    luaL_checkstack(matcher->call.lua, count, "too many captures");
    for (int index = 0; index < count; index++)
        pattern_push_capture(matcher, index);
    return count;
}
