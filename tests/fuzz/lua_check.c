#include "lua_check.h"

#include "fuzz.h"

#include "support/library_rig.h"

static const char prelude[] =
    "function same(a, b)"
    "  if type(a) ~= 'table' or type(b) ~= 'table' then return a == b or a ~= a and b ~= b end"
    "  for key, value in pairs(a) do if not same(value, b[key]) then return false end end"
    "  for key in pairs(b) do if a[key] == nil then return false end end"
    "  return true end";

void lua_check(const char *source, struct bytes input) {
    struct library_rig rig;
    library_rig_open(&rig);
    REQUIRE(library_rig_run(&rig, prelude, (struct bytes){0}));
    if (!library_rig_run(&rig, source, input.size > 0 ? input : BYTES(""))) {
        (void)fprintf(stderr, "%s\n", lua_tostring(rig.lua, -1));
        abort();
    }
    library_rig_close(&rig);
}
