/* The input is a format, a line break and data. Unpacking is refused, or stays inside the data and
 * reads as much as struct.size says, which is also the size of the values packed again. */
#include "fuzz.h"
#include "lua_check.h"

void fuzz(struct bytes input) {
    lua_check("local format, data = (...):match('^([^\\n]*)\\n?(.*)') "
              "pcall(struct.unpack, format, data, (data:byte() or 0) - 128) "
              "local values = {pcall(struct.unpack, format, data)} "
              "if not values[1] then return end "
              "local read = table.remove(values) - 1 "
              "local fixed, size = pcall(struct.size, format) "
              "assert(read <= #data and (not fixed or read == size)) "
              "local packed, again = pcall(struct.pack, format, unpack(values, 2)) "
              "assert(not fixed or packed and #again == size)",
              input);
}
