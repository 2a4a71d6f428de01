-- Makes random calls of the scripts' libraries, and returns a line for each: the call and what it
-- gave. ARGV is the seed and the number of calls.
math.randomseed(tonumber(ARGV[1]))
local random = math.random

local function pick(choices)
  return choices[random(#choices)]
end

local function joined(pieces, most)
  local chosen = {}
  for i = 1, random(0, most) do chosen[i] = pick(pieces) end
  return table.concat(chosen)
end

local function show(value, depth)
  if type(value) == 'string' then return string.format('%q', value) end
  if type(value) == 'number' then return value ~= value and 'nan' or string.format('%.17g', value) end
  if type(value) == 'boolean' or value == nil then return tostring(value) end
  if type(value) ~= 'table' or depth == 5 then return type(value) end
  local pieces = {}
  for key, inner in pairs(value) do
    pieces[#pieces + 1] = show(key, depth + 1) .. '=' .. show(inner, depth + 1)
  end
  -- Where a table is a key, the order depends on its address.
  table.sort(pieces)
  return '{' .. table.concat(pieces, ',') .. '}#' .. #value
end

local function show_all(...)
  local pieces = {}
  for i = 1, select('#', ...) do pieces[i] = show(select(i, ...), 0) end
  return table.concat(pieces, ', ')
end

local function number()
  return pick {
    random(-3, 12), random(-40, 300), pick {1, -1} * 2 ^ random(0, 63) + random(-1, 1),
    random() * 10 ^ random(-8, 18), random(-99, 99) / 8, 10 ^ random(12, 16) - random(0, 1),
    pick {-1 / math.huge, math.huge, -math.huge, 0 / 0, 1e308, 5e-324},
  }
end

local function small()
  return random(-4, 9)
end

local function text()
  if random(30) == 1 then return ('x'):rep(pick {31, 32, 255, 256}) end
  return joined({'a', 'b', 'B', '1', '20', ' ', '"', '\\', '/', '\0', '\n', '\31', '\127', '\200', '(', ')'}, 7)
end

local function value(depth)
  local kind = random((depth or 0) < 3 and 9 or 6)
  if kind <= 2 then return number() end
  if kind <= 4 then return text() end
  if kind == 5 then return pick {true, false, cjson.null} end
  if kind == 6 then return random(20) == 1 and type or nil end
  local result = {}
  for i = 1, pick {0, 1, 2, 3, depth and 4 or 17} do
    local key = kind == 7 and i or kind == 8 and pick {i, i * 4, 0, 1.5} or pick {'id', 'a"', 'k' .. i, i}
    local inner = value((depth or 0) + 1)
    -- Setting a key to nil would let the collector's timing change the order of the others.
    if inner ~= nil then result[key] = inner end
  end
  return result
end

local function list()
  local result = {}
  local make = pick {small, small, text}
  for i = 1, random(0, 8) do result[i] = make() end
  return result
end

local json_pieces = {
  '{', '}', '[', ']', ':', ',', ' ', '\t', '"', '"a"', '\\', '\\n', '\\u', '\\u00e9', '\\u20AC', '\\ud83d',
  '\\ude00', '0', '1', '-', '+', '.', 'e', 'E5', '0x1f', '1234567890123456789', 'true', 'false', 'null',
  'nul', 'inf', 'Infinity', 'NaN', '\0', '\200',
}

local function damaged(good, pieces)
  if random(2) == 1 then return good end
  local at = random(0, #good)
  return good:sub(1, at) .. joined(pieces, 2) .. good:sub(at + pick {1, 2, 1000})
end

local function json()
  local encoded, good = pcall(cjson.encode, value())
  return pick {
    joined(json_pieces, 4), '"' .. joined(json_pieces, 4) .. '"', damaged(encoded and good or '[1]', json_pieces),
  }
end

local function msgpack()
  return damaged(cmsgpack.pack(value(), value()), {string.char(random(0, 255)), string.char(random(192, 219))})
end

local function format()
  return joined({'b', 'B', 'h', 'H', 'i', 'I', 'l', 'L', 'T', 'i3', 'I2', 'i0', 'I16', 'f', 'd', 'x', 'c', 'bc0', 'sc0',
    'c3', 's', '<', '>', '!', '!4', ' ', pick {'!3', 'i33', '=', 'z', 'c99999999999', '7'}}, 4)
end

-- What C does with a number that no integer holds differs from one processor to the next.
local function field()
  return pick {random(-200, 200), random(-1e9, 1e9) * random(1, 1e9), random(-99, 99) / 8, random(0, 3), text()}
end

local function pattern()
  return joined({'a', 'b', '1', '.', '%a', '%d', '%S', '%w', '%p', '%z', '[ab]', '[^a]', '[%d-b]', '*', '+', '-',
    '?', '(', ')', '()', '(.)', '(%w+)', '%1', '%b()', '%f[%w]', '^', '$', pick {'%', '[', '%f', '%b'}}, 4)
end

local function setting()
  return pick {true, false, 'on', 'off', 'null', 0, 1, 2, 3, 9, 15}
end

local function some(make, least, most)
  local values, count = {}, random(least, most)
  for i = 1, count do values[i] = make() end
  return unpack(values, 1, count)
end

local function all_matches(subject, wanted)
  local found = {}
  for first, second in subject:gmatch(wanted) do found[#found + 1] = {first, second} end
  return found
end

-- An instance of its own, since Redis keeps the settings of the global one for later scripts.
local instance = cjson.new()
local settings = {'encode_sparse_array', 'encode_max_depth', 'decode_max_depth', 'encode_number_precision',
  'encode_keep_buffer', 'encode_invalid_numbers', 'decode_invalid_numbers'}
local operations = {'tobit', 'bnot', 'band', 'bor', 'bxor', 'lshift', 'rshift', 'arshift', 'rol', 'ror', 'bswap'}

local function named(library, name, ...)
  return name, library[name], ...
end

-- Each returns a name, a function and its arguments.
local makers = {
  function() return named(cjson, 'encode', some(value, 1, 1)) end,
  function() return named(cjson, 'decode', json()) end,
  function() return named(instance, 'encode', value()) end,
  function() return named(instance, 'decode', json()) end,
  function() return named(instance, pick(settings), some(setting, 0, pick {1, 1, 4})) end,
  function() return named(cmsgpack, 'pack', some(value, 0, 3)) end,
  function() return named(cmsgpack, 'unpack', msgpack()) end,
  function() return named(cmsgpack, pick {'unpack_one', 'unpack_limit'}, msgpack(), some(small, 0, 2)) end,
  function() return named(struct, 'pack', format(), some(field, 2, 4)) end,
  function() return named(struct, 'unpack', format(), '\2' .. text() .. text() .. text(), pick {1, 1, 1, 2, 0}) end,
  function() return named(struct, 'size', format()) end,
  function() return named(bit, pick(operations), some(pick {number, field}, 1, 3)) end,
  function() return named(bit, 'tohex', number(), some(small, 0, 1)) end,
  function() return named(math, 'random', some(small, 0, 3)) end,
  function() return named(string, pick {'find', 'match'}, text(), pattern(), some(small, 0, 2)) end,
  function() return 'gmatch', all_matches, text(), pattern() end,
  function()
    local replacement = pick {'<%0>', '%1%%', '%2', '%', 7, {a = 1, b = false, B = {}}, string.upper, true}
    return named(string, 'gsub', text(), pattern(), replacement, some(small, 0, 1))
  end,
  function() return named(string, 'rep', text(), small()) end,
  function() return named(table, 'concat', list(), text(), some(small, 0, 2)) end,
  function() return named(table, pick {'insert', 'remove', 'sort'}, list(), some(small, 0, 2)) end,
  function() return named(_G, 'unpack', list(), some(small, 0, 2)) end,
  function() return named(pick {cjson, cmsgpack, struct}, pick {'encode', 'decode', 'pack', 'unpack'}, some(value, 0, 2)) end,
}

local function describe(name, action, ...)
  if not action then return name end
  local call = name .. '(' .. show_all(...) .. ') '
  -- The arguments again, for the functions that change them.
  return call .. show_all(pcall(action, ...)) .. '; ' .. show_all(...)
end

local lines = {}
for i = 1, tonumber(ARGV[2]) do lines[i] = describe(pick(makers)()) end
return lines
