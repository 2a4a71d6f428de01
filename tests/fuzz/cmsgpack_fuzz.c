/* MessagePack is refused, or gives as many values at once as one by one. Those survive packing,
 * unless they are too deep for it or have tables as keys. */
#include "fuzz.h"
#include "lua_check.h"

void fuzz(struct bytes input) {
    lua_check("local function packable(value, depth)"
              "  if type(value) ~= 'table' then return true end"
              "  for key, inner in pairs(value) do"
              "    if type(key) == 'table' or not packable(inner, depth + 1) then return end end"
              "  return depth < 16 end "
              "local function count(ok, ...) return ok and select('#', ...) end "
              "local packed = ... "
              "local total, offset = count(pcall(cmsgpack.unpack, packed)), 0 "
              "if not total or total == 0 then return end "
              "for i = 1, total do"
              "  local value offset, value = cmsgpack.unpack_one(packed, offset)"
              "  local again = cmsgpack.unpack(cmsgpack.pack(value))"
              "  assert(not packable(value, 0) or same(value, again)) end "
              "assert(offset == -1)",
              input);
}
