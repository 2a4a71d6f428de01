/* Our matcher against Lua's own, on random patterns, malformed ones included. */
#include "base/buffer.h"
#include "base/memory.h"
#include "base/random.h"

#include "support/library_rig.h"
#include "support/unit.h"

#include <lauxlib.h>
#include <lualib.h>

/* A function that tells what every use of a pattern gives. */
static const char describer[] =
    "local function all(subject, pattern)"
    "  local found = {}"
    "  for a, b in subject:gmatch(pattern) do found[#found + 1] = a .. '/' .. tostring(b) end"
    "  return unpack(found) end "
    "local function join(...)"
    "  local texts = {...}"
    "  for i = 1, select('#', ...) do texts[i] = tostring(texts[i]) end"
    "  return table.concat(texts, ',') .. ';' end "
    "return function(subject, pattern, replacement, number)"
    "  return join(pcall(string.find, subject, pattern))"
    "    .. join(pcall(string.find, subject, pattern, number, number % 2 == 0))"
    "    .. join(pcall(string.match, subject, pattern, number))"
    "    .. join(pcall(all, subject, pattern))"
    "    .. join(pcall(string.gsub, subject, pattern, replacement))"
    "    .. join(pcall(string.gsub, subject, pattern, join, number))"
    "    .. join(pcall(string.gsub, subject, pattern, {a = 1, b = false, [2] = 'two', c = {}})) "
    "end";

struct trial {
    struct buffer texts[3]; /* subject, pattern and replacement */
    lua_Integer number;
};

/* The pieces are separated by |, and a ~ stands for a NUL. */
static void invent(struct buffer *text, struct random *random, const char *pieces, size_t most) {
    size_t piece_count = 1;
    for (const char *next = pieces; *next; next++)
        piece_count += *next == '|';
    text->size = 0;
    for (size_t count = random_below(random, most + 1); count > 0; count--) {
        const char *piece = pieces;
        for (size_t skipped = random_below(random, piece_count); skipped > 0; skipped--)
            piece = strchr(piece, '|') + 1;
        for (; *piece && *piece != '|'; piece++)
            buffer_append(text, (struct bytes){*piece == '~' ? "" : piece, 1});
    }
}

static struct bytes describe(lua_State *lua, const struct trial *trial) {
    lua_settop(lua, 1);
    lua_pushvalue(lua, 1);
    for (size_t i = 0; i < COUNT_OF(trial->texts); i++)
        lua_pushlstring(lua, trial->texts[i].size ? trial->texts[i].data : "",
                        trial->texts[i].size);
    lua_pushinteger(lua, trial->number);
    assert_int_equal(lua_pcall(lua, 4, 1, 0), 0);
    struct bytes description;
    description.data = lua_tolstring(lua, -1, &description.size);
    return description;
}

static void patterns_match_as_in_lua(void **state) {
    (void)state;
    static const char *const pattern_pieces[] = {
        "a|b|.|.|%a|[ab]|[^a]|*|+|-|?|(.)|(a*)|(.-)|()|%1|%2|%b()|%baa|%f[a]|%f[%z]|^|$",
        "a|b|c|.|%|[|[|]|]|^|-|-|*|?|(|)|$|%b|%f|%0|%1|~|\xe9",
        "%a|%c|%d|%l|%p|%s|%u|%w|%x|%z|%A|%C|%D|%L|%P|%S|%U|%W|%X|%Z|%g|%.|%]|[|]|+|-",
    };
    struct library_rig ours;
    library_rig_open(&ours);
    assert_true(library_rig_run(&ours, describer, (struct bytes){0}));
    lua_State *original = luaL_newstate();
    luaL_openlibs(original);
    assert_int_equal(luaL_loadbuffer(original, describer, strlen(describer), "=test"), 0);
    lua_call(original, 0, 1);

    struct random random = {1};
    struct trial trial = {0};
    for (size_t round = 0; round < scaled(15000); round++) {
        invent(&trial.texts[0], &random, "a|a|a|b|b|c|G|1| |(|)|]|-|^|%|$|\n|~|\xe9", 9);
        invent(&trial.texts[1], &random, pattern_pieces[round % COUNT_OF(pattern_pieces)], 6);
        invent(&trial.texts[2], &random, "x|%0|%1|%2|%%|%|~", 3);
        trial.number = (lua_Integer)random_below(&random, 20) - 8;
        struct bytes actual = describe(ours.lua, &trial);
        struct bytes expected = describe(original, &trial);
        if (!bytes_equal(actual, expected)) {
            fail_msg("'%.*s' in '%.*s' gave\n%s\nand not\n%s", BYTES_SHOWN(trial.texts[1]),
                     BYTES_SHOWN(trial.texts[0]), actual.data, expected.data);
        }
    }
    for (size_t i = 0; i < COUNT_OF(trial.texts); i++)
        buffer_free(&trial.texts[i]);
    lua_close(original);
    library_rig_close(&ours);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(patterns_match_as_in_lua)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
