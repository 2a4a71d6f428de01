# No script can change what another sees, or escape its limits.

test "globals, libraries and the metatable of strings are read-only" {
    foreach attack {
        {x = 1} {KEYS = 1} {_G.redis = 1} {_G._G.x = 1} {string.len = 1} {server.call = 1}
        {cjson.encode = 1} {rawset(_G, 'x', 1)} {rawset(math, 'pi', 3)} {table.insert(redis, 1)}
        {setmetatable(_G, nil)} {setmetatable(string, {})} {getmetatable(_G).__index = {}}
        {getmetatable('').__index = {}} {getmetatable('').__index.len = 1}
        {rawget(_G, 'string').len = 1} {loadstring('x = 1')()} {select(2, pairs(string)).len = 1}
        {for _, v in pairs(_G) do if type(v) == 'table' then v.x = 1 end end}
        {getmetatable(getmetatable(_G)).x = 1} {coroutine.wrap(function() x = 1 end)()}
    } {
        A EVAL $attack 0 -> {-ERR *Attempt to modify a readonly table*}
    }
    foreach name {setfenv getfenv dofile loadfile newproxy require package io debug print} {
        A EVAL "return $name" 0 -> {-ERR *nonexistent global variable*}
    }
}

test "what is read-only can be read in every way" {
    A EVAL {
        local count = 0
        for name in pairs(bit) do count = count + 1 end
        local own = setmetatable({}, {__index = function() return 7 end})
        rawset(own, 'a', 1)
        table.insert(own, 'b')
        return {count, type(rawget(_G, 'redis')), rawget(_G, 'absent') == nil, next(os),
                own.a, own[1], own.c, ('x'):rep(2), server == redis}
    } 0 -> {[12 table 1 clock 1 b 7 xx 1]}
}

test "a script leaves no arguments or settings behind" {
    A FUNCTION LOAD "#!lua name=l\nredis.register_function('f', function() return ARGV end)"
    A EVAL {redis.setresp(3) collectgarbage('stop') collectgarbage('setpause', 1e6)} 0 secret -> nil
    A FCALL f 0 -> {-ERR *nonexistent global variable 'ARGV'*}
    A EVAL {return redis.call('GET', 'absent') == false} 0 -> 1
    A EVAL {for i = 1, 2e5 do local t = {i} end return collectgarbage('count') < 2000} 0 -> 1
}

test "source can be loaded, and bytecode cannot" {
    A EVAL {return loadstring('return 1 + 1')()} 0 -> 2
    A EVAL {
        local pieces = {'return ', '4', '2'}
        return load(function() collectgarbage() return table.remove(pieces, 1) end, 'name')()
    } 0 -> 42
    A EVAL {return select(2, load(function() return {} end))} 0 -> ~*must*string
    A EVAL {return select(2, loadstring('\27Lua'))} 0 -> ~*binary*
    A EVAL "\x1bLuaQ" 0 -> {-ERR *binary chunk}
}

test "nothing outlasts the time limit" {script-time-limit 10} {
    set forever {function() while true do end end}
    foreach script [list \
        "while true do pcall($forever) end" \
        "while true do xpcall($forever, $forever) end" \
        "while true do xpcall(error, $forever) end" \
        "while true do coroutine.resume(coroutine.create($forever)) end" \
        "while true do pcall(coroutine.wrap($forever)) end" \
        "while true do load($forever) end" \
        {load(math.random)} \
        {local function f() pcall(coroutine.wrap(f)) pcall(coroutine.wrap(f)) end f()} \
        {while true do redis.pcall('INCR', 'n') end} \
        {string.find(('a'):rep(100), ('a*'):rep(20) .. 'b')} \
        {local t = {} for i = 1, 60 do t = {t, t} end return t} \
        "local x if x then [string repeat {elseif x then x = 1 } 100000] end" \
    ] {
        A EVAL "redis.call('SET', 'k', 1) $script" 0 -> {-ERR *script-time-limit*}
    }
    A DBSIZE -> 0
}

test "the time is looked at between comparisons of very long strings" {
    A FUNCTION LOAD {#!lua name=l
        local a, b, rounds
        local function compare() rounds = 0 while a < b do rounds = rounds + 1 end end
        redis.register_function('make', function() a = ('a'):rep(5e7) b = a .. 'b' end)
        redis.register_function('plain', compare)
        redis.register_function('in_coroutine', function() coroutine.wrap(compare)() end)
        redis.register_function('rounds', function() return rounds end)}
    A FCALL make 0
    foreach function {plain in_coroutine} {
        A CONFIG SET script-time-limit 1
        A FCALL $function 0 -> {-ERR *script-time-limit*}
        A CONFIG SET script-time-limit 0
        assert {[A FCALL rounds 0] in {nil 0 1 2}}
    }
}

test "nothing passes the memory limit" {script-memory-limit 4mb} {
    foreach script {
        {local t = {} for i = 1, 1e9 do t[i] = i end}
        {local s = 'x' while true do pcall(function() s = s .. s end) end}
        {string.rep('x', 1e9)}
        {local s = ('x'):rep(1e5) for i = 1, 1e9 do redis.pcall('SET', i, s) end}
        {local t = {('x'):rep(1e5)} for i = 1, 60 do t = {t, t} end return t}
        {redis.call('SETRANGE', 'k', 2e6, 'x') redis.pcall('MGET', 'k', 'k', 'k')}
    } {
        A EVAL "redis.call('SET', 'k', 1) $script" 0 -> {-ERR *script-memory-limit*}
    }
    A DBSIZE -> 0
    A EVAL {
        local kept = {}
        for i = 1, 2300 do kept[i] = ('x'):rep(1000) .. i end
        for i = 1, 1e5 do local garbage = {i} end
        return #kept
    } 0 -> 2300
}

test "a result that is cyclic or too deep is an error" {
    A EVAL {local t = {} t[1] = t return t} 0 -> {-ERR reached lua stack limit}
    A EVAL {local t = {} t.map = {[t] = t} return t} 0 -> {-ERR reached lua stack limit}
    A EVAL {local t = 1 for i = 1, 100 do t = {t} end return t} 0 -> *
    A EVAL {return setmetatable({1}, {__index = function() while true do end end})} 0 -> {[1]}
    A EVAL "return [string repeat ( 10000]" 0 -> {-ERR Error compiling*}
}
