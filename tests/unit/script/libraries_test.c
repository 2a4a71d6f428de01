/* The expected values are those of Redis. */
#include "base/buffer.h"
#include "base/memory.h"

#include "support/library_rig.h"
#include "support/unit.h"

/* A list of Lua expressions, and their values joined by spaces; or ! and the error. */
struct example {
    const char *expressions, *expected;
};

static void check_examples(const struct example *examples, size_t count) {
    struct library_rig rig;
    library_rig_open(&rig);
    for (size_t i = 0; i < count; i++) {
        struct buffer source = {0};
        buffer_printf(
            &source,
            "local function join(ok, ...)"
            "  if not ok then return '!' .. (...):gsub('^test:1: ', '') end"
            "  local texts = {}"
            "  for i = 1, select('#', ...) do texts[i] = tostring((select(i, ...))) end"
            "  return table.concat(texts, ' ') end "
            "local function hex(s) return (s:gsub('.', function(c)"
            "  return bit.tohex(c:byte(), 2) end)) end "
            "local function nest(n) local t = {} for i = 2, n do t = {t} end return t end "
            "local cycle = {} cycle[1] = cycle local function pass(...) return ... end "
            "return join(pcall(function() return pass(%s) end))",
            examples[i].expressions);
        assert_true(library_rig_run(&rig, source.data, (struct bytes){0}));
        const char *actual = lua_tostring(rig.lua, -1);
        if (strcmp(actual, examples[i].expected) != 0)
            fail_msg("%s gave %s", examples[i].expressions, actual);
        buffer_free(&source);
    }
    library_rig_close(&rig);
}

static void json_is_encoded(void **state) {
    (void)state;
    static const struct example examples[] = {
        {"cjson.encode({{}, {a = cjson.null}, true, nil, 'x'})",
         "[{},{\"a\":null},true,null,\"x\"]"},
        {"cjson.encode({-7, 0.1, 1e14 - 1, 1e14, 2^53, -1 / math.huge})",
         "[-7,0.1,99999999999999,1e+14,9.007199254741e+15,-0]"},
        {"cjson.encode('/\"\\\\\\n\\0\\31\\127\\200')",
         "\"\\/\\\"\\\\\\n\\u0000\\u001f\\u007f\310\""},
        {"cjson.encode({[0] = 1}), cjson.encode({[2^40] = 1})", "{\"0\":1} {\"1099511627776\":1}"},
        {"cjson.encode({[11] = 1})", "!Cannot serialise table: excessively sparse array"},
        {"cjson.encode_sparse_array(true), cjson.encode({[11] = 1})", "true {\"11\":1}"},
        {"cjson.encode_sparse_array()", "false 2 10"},
        {"cjson.encode(0 / 0)", "!Cannot serialise number: must not be NaN or Inf"},
        {"cjson.encode_invalid_numbers('null'), cjson.encode(1 / 0)", "null null"},
        {"cjson.encode_invalid_numbers(true), cjson.encode({-1 / 0, 0 / 0})", "true [-inf,nan]"},
        {"cjson.encode_number_precision(3), cjson.encode(12345)", "3 1.23e+04"},
        {"cjson.new().encode_number_precision(3), cjson.encode(12345)", "3 12345"},
        {"cjson.encode({[true] = 1})",
         "!Cannot serialise boolean: table key must be a number or string"},
        {"cjson.encode(type)", "!Cannot serialise function: type not supported"},
        {"#cjson.encode(nest(1000))", "2000"},
        {"cjson.encode(cycle)", "!Cannot serialise, excessive nesting (1001)"},
        {"cjson.encode_max_depth(2^31 - 1), (pcall(cjson.encode, cycle))", "2147483647 false"},
    };
    check_examples(examples, COUNT_OF(examples));
}

static void json_is_decoded(void **state) {
    (void)state;
    static const struct example examples[] = {
        {"unpack(cjson.decode(' [-0, 12, 1.5e2, 0x10, 1234567890123456789, true, \"a\"] '))",
         "-0 12 150 16 1.2345678901235e+18 true a"},
        {"cjson.decode('{\"a\":{\"b\":null}}').a.b == cjson.null", "true"},
        {"hex(cjson.decode([[\"\\u0000\\u00e9\\u20ac\\ud83d\\ude00\\t\"]]))",
         "00c3a9e282acf09f988009"},
        {"cjson.decode([[\"\\ud83d\"]])",
         "!Expected value but found invalid unicode escape code at character 2"},
        {"cjson.decode('\"ab')",
         "!Expected value but found unexpected end of string at character 4"},
        {"cjson.decode('{\"a\":1,}')",
         "!Expected object key string but found T_OBJ_END at character 8"},
        {"cjson.decode('1 2')", "!Expected the end but found T_NUMBER at character 3"},
        {"cjson.decode_invalid_numbers(false), cjson.decode('01')",
         "!Expected value but found invalid number at character 1"},
        {"cjson.decode(('['):rep(1001))",
         "!Found too many nested data structures (1001) at character 1001"},
        {"cjson.decode_max_depth(1e9), (pcall(cjson.decode, ('['):rep(1e6) .. (']'):rep(1e6)))",
         "1000000000 false"},
        {"cjson.decode(cjson.encode(('a\\n'):rep(9999))) == ('a\\n'):rep(9999)", "true"},
    };
    check_examples(examples, COUNT_OF(examples));
}

static void messagepack_goes_both_ways(void **state) {
    (void)state;
    static const struct example examples[] = {
        {"hex(cmsgpack.pack(127, 128, 65536, -32, -33, -129, 2^32))",
         "7fcc80ce00010000e0d0dfd1ff7fcf0000000100000000"},
        {"hex(cmsgpack.pack(0.5, 0.1, 2^63))", "ca3f000000cb3fb999999999999aca5f000000"},
        {"hex(cmsgpack.pack({}, {1, 'a'}, {[2] = true}, type))", "909201a1618102c3c0"},
        {"hex(cmsgpack.pack(('x'):rep(65536)):sub(1, 6))", "db0001000078"},
        {"hex(cmsgpack.pack({('x'):rep(16):byte(1, -1)}):sub(1, 4))", "dc001078"},
        {"hex(cmsgpack.pack(cycle))", "91919191919191919191919191919191c0"},
        {"cmsgpack.unpack(cmsgpack.pack(-2^40, nil, 'a', 0.1))", "-1099511627776 nil a 0.1"},
        {"cmsgpack.unpack('\\223\\0\\0\\0\\1\\1\\2')[1], "
         "cmsgpack.unpack('\\221\\0\\0\\0\\1\\7')[1]",
         "2 7"},
        {"cmsgpack.unpack('\\207' .. ('\\255'):rep(8))", "-1"},
        {"cmsgpack.unpack_one('\\1\\2\\3', 1)", "2 2"},
        {"cmsgpack.unpack_limit('\\1\\2\\3', 5, 1)", "-1 2 3"},
        {"cmsgpack.unpack('\\221\\255\\255\\255\\255')", "!Missing bytes in input."},
        {"cmsgpack.unpack('\\196\\0')", "!Bad data format in input."},
        {"cmsgpack.unpack('\\129\\192\\1')", "!table index is nil"},
        {"cmsgpack.unpack(('\\145'):rep(1e6))",
         "!stack overflow (too many nested values to unpack)"},
        {"cmsgpack.unpack(('\\1'):rep(1e6))", "!stack overflow (too many return values at once; "
                                              "use unpack_one or unpack_limit instead.)"},
    };
    check_examples(examples, COUNT_OF(examples));
}

static void structs_and_bits(void **state) {
    (void)state;
    static const struct example examples[] = {
        {"hex(struct.pack('>hI3<fxsc2', -2, 1, 1, 'a', 'bcd'))", "fffe0000010000803f0061006263"},
        {"struct.unpack('>bBc0s', '\\255\\2abc\\0')", "-1 ab c 7"},
        {"struct.size('bd'), struct.size('!bd'), struct.size('!4bd')", "9 16 12"},
        {"struct.unpack('bc0', '\\255a')", "!bad argument #2 to 'unpack' (data string too short)"},
        {"struct.unpack('!d', 'abcdefgh', -3)",
         "!bad argument #2 to 'unpack' (data string too short)"},
        {"struct.unpack('s', 'a')", "!unfinished string in data"},
        {"struct.pack('c99999999999', '')", "!integral size overflow"},
        {"struct.pack('bb', 1)", "!bad argument #3 to 'pack' (number expected, got nil)"},
        {"bit.tobit(2^32 + 1.5), bit.band(-1, 255, 15), bit.bswap(1), bit.lshift(1, 63)",
         "2 15 16777216 -2147483648"},
        {"bit.rshift(-1, 28), bit.arshift(-16, 2), bit.rol(-2^31, 1), bit.ror(3, 0)", "15 -4 1 3"},
        {"bit.tohex(255), bit.tohex(255, -2), bit.tohex(65535, -2^31)", "000000ff FF 0000FFFF"},
    };
    check_examples(examples, COUNT_OF(examples));
}

static void the_standard_library_has_no_holes(void **state) {
    (void)state;
    static const struct example examples[] = {
        {"dofile, loadfile, newproxy, print, module, require, string.dump, io, debug, os.exit",
         "nil nil nil nil nil nil nil nil nil nil"},
        {"unpack({}, 0, 2^31 - 1)", "!too many results to unpack"},
        {"unpack({}, -2^31, 2^31 - 1)", "!too many results to unpack"},
        {"unpack({[2^31 - 1] = 1}, 2^31 - 2, 2^31 - 1)", "nil 1"},
        {"(''):rep(2^31 - 1), ('ab'):rep(3), #('abc'):rep(5000)", " ababab 15000"},
        {"('x'):rep(2^31 - 1)", "!not enough memory"},
        {"('a'):rep(1e6):find(('a?'):rep(1e6))", "!pattern too complex"},
        {"('a'):rep(1e6):find(('a'):rep(5e5) .. 'b', 1, true)", "nil"},
        {"string.gfind('a1', '%d')(), os.clock() > 0", "1 true"},
    };
    check_examples(examples, COUNT_OF(examples));
}

static void a_seed_lasts_for_one_script(void **state) {
    (void)state;
    static const struct example examples[] = {
        {"math.random()", "0.39646477363839"},
        {"math.randomseed(10), math.random(), math.random(100)", "nil 0.87885112309775 80"},
        {"math.random()", "0.84048536971234"},
    };
    check_examples(examples, COUNT_OF(examples));
}

static void what_runs_long_can_be_stopped(void **state) {
    (void)state;
    static const char preparation[] =
        "local keys = {} for i = 0, 29 do keys[#keys + 1] = '[' .. 2^i .. '] = 1' end "
        "long = loadstring('return {' .. table.concat(keys, ',') .. '}')() assert(#long == 2^29) "
        "blank = (' '):rep(1e5) .. 1 texts = {} for i = 1, 1000 do texts[i] = blank end "
        "wide = {} for i = 1, 15 do wide = {wide, wide, wide, wide, wide, wide} end";
    static const char *const calls[] = {
        "('a'):rep(99):find(('a*'):rep(20) .. 'b')",
        "('a'):rep(99):match(('a-'):rep(20) .. 'b')",
        "('('):rep(1e5):gmatch('%b()')()",
        "('a'):rep(1e5):gsub('[' .. ('b'):rep(1e5) .. ']', '')",
        "('a'):rep(1e5):gsub('', ('%0'):rep(1e5))",
        "table.insert({}, -2^31, 1)",
        "table.insert(long, 1, 1)",
        "table.remove(long, 1)",
        "table.foreachi(long, math.randomseed)",
        "table.sort(long, rawequal)",
        "table.sort(texts)",
        "table.concat(texts)",
        "cjson.encode(wide)",
        "cmsgpack.pack(wide)",
        "cjson.encode_sparse_array(false, 0) cjson.encode({[2^31 - 1] = 1})",
        "for i = 1, 1e4 do cjson.decode(blank) end",
        "for i = 1, 1e4 do struct.size(blank) end",
    };
    struct library_rig rig;
    library_rig_open(&rig);
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        rig.poll_limit = SIZE_MAX;
        assert_true(library_rig_run(&rig, preparation, (struct bytes){0}));
        rig.poll_limit = 3;
        if (library_rig_run(&rig, calls[i], (struct bytes){0}))
            fail_msg("%s was not stopped", calls[i]);
        assert_string_equal(lua_tostring(rig.lua, -1), "stopped");
    }
    library_rig_close(&rig);
}

static void a_long_table_is_sorted_too(void **state) {
    (void)state;
    struct library_rig rig;
    library_rig_open(&rig);
    assert_true(library_rig_run(&rig,
                                "local t = {} for i = 1, 4999 do t[i] = i * 7 % 5000 end "
                                "table.sort(t) for i = 1, 4999 do assert(t[i] == i) end",
                                (struct bytes){0}));
    library_rig_close(&rig);
}

static void memory_can_run_out_anywhere(void **state) {
    (void)state;
    const char *source =
        "local value = {a = {('x\\n'):rep(3000), 1}} "
        "value = cmsgpack.unpack(cmsgpack.pack(cjson.decode(cjson.encode(value)))) "
        "return #struct.unpack('s', struct.pack('s', value.a[1]:gsub('x', 'yy')))";
    size_t failures = 0;
    for (bool done = false; !done; failures++) {
        struct library_rig rig;
        library_rig_open(&rig);
        rig.memory_limit = rig.memory + failures * 500;
        done = library_rig_run(&rig, source, (struct bytes){0});
        rig.memory_limit = SIZE_MAX;
        assert_string_equal(lua_tostring(rig.lua, -1), done ? "9000" : "not enough memory");
        library_rig_close(&rig);
    }
    assert_true(failures > 20);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(json_is_encoded),
        cmocka_unit_test(json_is_decoded),
        cmocka_unit_test(messagepack_goes_both_ways),
        cmocka_unit_test(structs_and_bits),
        cmocka_unit_test(the_standard_library_has_no_holes),
        cmocka_unit_test(a_seed_lasts_for_one_script),
        cmocka_unit_test(what_runs_long_can_be_stopped),
        cmocka_unit_test(a_long_table_is_sorted_too),
        cmocka_unit_test(memory_can_run_out_anywhere),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
