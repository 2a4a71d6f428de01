/* JSON is refused with a reason, or gives a value that survives encoding, once its numbers have
 * been rounded to the encoder's precision. */
#include "fuzz.h"
#include "lua_check.h"

void fuzz(struct bytes input) {
    lua_check("local json = ... "
              "cjson.decode_invalid_numbers(#json % 2 == 0) "
              "local decoded, value = pcall(cjson.decode, json) "
              "if not decoded then"
              "  return assert(value:find(' at character %d+$') or value:find('UTF'), value) end "
              "cjson.decode_invalid_numbers(true) cjson.encode_invalid_numbers(true) "
              "value = cjson.decode(cjson.encode(value)) "
              "assert(same(value, cjson.decode(cjson.encode(value))))",
              input);
}
