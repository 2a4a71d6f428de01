# Where a script spends its time in C, out of reach of Lua's hook.

test "the time limit stops a library function, even under pcall" {script-time-limit 20} {
    foreach call {
        {string.find, ('a'):rep(99), ('a*'):rep(20) .. 'b'}
        {table.insert, {}, -2^31, 1}
    } {
        A EVAL "redis.call('SET', 'k', 1) return pcall($call)" 0 -> {-ERR *script-time-limit*}
        A EXISTS k -> 0
    }
}

test "the time limit stops a reply whose strings all have one hash in Lua" {script-time-limit 20} {
    set items {}
    for {set id 100000} {$id < 120000} {incr id} {
        lappend items $id[string repeat x 200]
    }
    A RPUSH list {*}$items
    A SADD set {*}$items
    A EVAL {return #redis.call('LRANGE', 'list', 0, -1)} 0 -> {-ERR *script-time-limit*}
    A EVAL {redis.setresp(3) redis.call('SMEMBERS', 'set')} 0 -> {-ERR *script-time-limit*}
}

test "a script's settings of cjson, and its seed, end with it" {
    A EVAL {cjson.encode_number_precision(2) return cjson.encode(123)} 0 -> 1.2e+02
    A EVAL {return cjson.encode(123)} 0 -> 123
    set draws [lmap each {1 2} {
        A EVAL {math.randomseed(10) return math.random(100)} 0 -> 88
        A EVAL {return math.random(1e9)} 0
    }]
    assert {[lindex $draws 0] != [lindex $draws 1]}
}
