#include "script/libraries/pattern_class.h"

#include "script/libraries/context.h"

#include <ctype.h>

/* A set's first member may be a closing bracket. */
static size_t set_size(lua_State *lua, const char *set) {
    size_t first = set[1] == '^' ? 2 : 1;
    size_t size = first;
    for (; size == first || set[size] != ']'; size++) {
        size += set[size] == '%';
        if (set[size] == '\0')
            library_fail(lua, "malformed pattern (missing ']')");
    }
    return size + 1;
}

struct bytes pattern_class_read(lua_State *lua, const char *pattern) {
    if (pattern[0] == '[')
        return (struct bytes){pattern, set_size(lua, pattern)};
    if (pattern[0] == '%' && pattern[1] == '\0')
        library_fail(lua, "malformed pattern (ends with '%%')");
    return (struct bytes){pattern, pattern[0] == '%' ? 2 : 1};
}

/* For what follows a %. A class's capital is its complement; what names no class is a literal. */
static bool escape_has(uint8_t name, uint8_t byte) {
    bool wanted = name >= 'a';
    switch (name | 0x20) {
    case 'a':
        return (isalpha(byte) != 0) == wanted;
    case 'c':
        return (iscntrl(byte) != 0) == wanted;
    case 'd':
        return (isdigit(byte) != 0) == wanted;
    case 'l':
        return (islower(byte) != 0) == wanted;
    case 'p':
        return (ispunct(byte) != 0) == wanted;
    case 's':
        return (isspace(byte) != 0) == wanted;
    case 'u':
        return (isupper(byte) != 0) == wanted;
    case 'w':
        return (isalnum(byte) != 0) == wanted;
    case 'x':
        return (isxdigit(byte) != 0) == wanted;
    case 'z':
        return (byte == 0) == wanted;
    default:
        return byte == name;
    }
}

static bool members_have(const uint8_t *member, const uint8_t *end, uint8_t byte) {
    while (member < end) {
        bool escape = member[0] == '%';
        bool range = !escape && end - member > 2 && member[1] == '-';
        if (escape ? escape_has(member[1], byte)
                   : byte >= member[0] && byte <= member[range ? 2 : 0])
            return true;
        member += 1 + escape + 2 * range;
    }
    return false;
}

bool pattern_class_has(struct bytes item, char byte) {
    const uint8_t *text = (const uint8_t *)item.data;
    if (item.size == 1)
        return *item.data == byte || *item.data == '.';
    if (text[0] == '%')
        return escape_has(text[1], (uint8_t)byte);
    bool negated = text[1] == '^';
    return members_have(text + 1 + negated, text + item.size - 1, (uint8_t)byte) != negated;
}
