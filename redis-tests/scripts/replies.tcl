# What scripts get from commands, what clients get from scripts, and the cache.

# The reply of each command as it is on the wire, without the words in which Valkey differs.
proc wire_replies {client commands} {
    foreach command $commands {
        $client send {*}$command
    }
    $client send ECHO end-of-replies
    set text ""
    while {![string match "*end-of-replies\r\n" $text]} {
        append text [$client read_bytes 1]
    }
    set text [string map {"Redis command" command "Lua redis lib command" Command "redis lib " ""
                          " Please use EVAL." "" "server." "redis."} $text]
    split $text \n
}

proc assert_same_as_valkey {commands} {
    foreach protocol {2 3} {
        foreach client {A R} {
            $client FLUSHALL
            $client HELLO $protocol
        }
        foreach command $commands {
            assert_equal [wire_replies A [list $command]] [wire_replies R [list $command]]
        }
    }
}

proc evals {scripts} {
    lmap script $scripts {list EVAL $script 0}
}

test "values and errors reach the client as from Valkey" {
    start_valkey
    set values {
        {1, 2.9, -2.9, 2^53, 'a\0b', true, false, nil, 3} {function() end} {{}, {{}}}
        {{ok='a\r\nb'}} {{err='MY own'}} {{double=1.5}, {double=1/0}} {{big_number='12'}}
        {{map={a={1}}}} {{set={a=true}}} {{verbatim_string={format='md', string='hi'}}}
        {{ok=1, 5}} {redis.status_reply('fine')} {redis.error_reply('word')}
        {redis.error_reply('-CODE two words\r\n')} {redis.error_reply(1)} {redis.sha1hex('')}
        {redis.replicate_commands(), redis.set_repl(redis.REPL_ALL)} {redis.LOG_WARNING}
        {redis.acl_check_cmd('get', 'k')} {pcall(redis.call, 'incrby', 'k', 'x')}
        {pcall(error, {1})} {xpcall(error, type)} {server.call('ping')}
    }
    assert_same_as_valkey [evals [lmap value $values {string cat "return {$value}"}]]
    assert_same_as_valkey [evals [lmap value $values {string cat "redis.setresp(3) return $value"}]]
    assert_same_as_valkey [evals {
        {redis.call()} {redis.call('nosuch')} {redis.call('get')} {redis.call('get', {})}
        {return redis.pcall('get', true)} {redis.call('config', 'nosuch')} {error('boom')}
        {error({err='MY own'})} {error()} {error(true)} "\n\nlocal x return x.y" {return (}
        {return nosuch} {new = 1} {redis.call = 1} {redis.sha1hex()} {redis.setresp(4)}
        {redis.log(1)} {redis.log(9, 'x')} {redis.set_repl(9)} {redis.acl_check_cmd('nosuch')}
        {coroutine.yield()} {local function f() return 1 + f() end f()} "#!lua\nerror('x')" #!lua
        "#!js\n" "#!lua flags=odd\n" "#!lua odd=1\n" "#!lua flags=\nreturn 1"
        "#!lua flags=no-writes,allow-stale\nredis.call('del', 'k')"
    }]
    assert_same_as_valkey {
        {EVAL "return {KEYS, ARGV}" 1 a b c} {EVAL "" -1} {EVAL "" 2 a} {EVAL "" x} {EVALSHA abc x}
        {EVAL_RO "redis.call('publish', 'a', 'b')" 0} {EVAL_RO "#!lua\n" 0} {SCRIPT KILL}
        {SCRIPT LOAD "return 1"} {SCRIPT FLUSH odd} {SCRIPT EXISTS abc}
    }
}

test "random scripts do what they do in Valkey" {
    start_valkey
    expr {srand(1)}
    set forms {
        {'set', K, V} {'get', K} {'incrbyfloat', K, V} {'del', K} {'rpush', K, V, V} {'type', K}
        {'lrange', K, 0, -1} {'hset', K, 'f', V} {'hgetall', K} {'sadd', K, 'm'} {'smembers', K}
        {'zadd', K, V, 'm'} {'zrange', K, 0, -1, 'withscores'} {'zscore', K, 'm'} {'lpop', K, 2}
        {'blpop', K, 0} {'mget', K, K} {'echo', V} {'rename', K, K} {'select', 1}
    }
    proc pick {items} {lindex $items [expr {int(rand() * [llength $items])}]}
    set scripts {}
    for {set i 0} {$i < 150} {incr i} {
        set script "redis.setresp([pick {2 3}]) local r = {}"
        for {set j 1} {$j <= 4} {incr j} {
            set call [pick $forms]
            while {[regsub K $call [pick {'a' 'b' 'c'}] call] +
                   [regsub V $call [pick {1 -7 0.25 1e15 2^53 'x' ''}] call]} {}
            append script "\nr\[$j\] = redis.[pick {call pcall pcall}]($call)"
        }
        lappend scripts "$script return r"
    }
    assert_same_as_valkey [evals $scripts]
}

test "numbers go to commands with all their digits" {
    A EVAL {
        local texts = {}
        for i, n in ipairs{1e15, -2^62, 1734567890123 * 4096, 0.1, 1/3, 1/0} do
            texts[i] = redis.call('ECHO', n)
        end
        return texts
    } 0 -> {[1000000000000000 -4611686018427387904 7104790077943808 0.1 0.3333333333333333 inf]}
}

test "an error's text stays on one line, and is an error whatever was raised" {
    A EVAL {error('a\r\n+OK', 0)} 0 -> {-ERR a  +OK script: *}
    foreach raised {{{}} {{err=''}} {{err=1}} {function() end}} {
        A EVAL "error($raised)" 0 -> -ERR
    }
    A EVAL {return {err=''}} 0 -> -ERR
    A PING -> PONG
}

test "the cache keeps 500 scripts of EVAL, and those that were loaded" {
    set loaded [A SCRIPT LOAD {return 'loaded'}]
    set first [A EVAL {return redis.sha1hex('return 0')} 0]
    set commands {}
    for {set i 0} {$i < 600} {incr i} {
        lappend commands [list EVAL "return $i" 0] {EVAL "return 'used'" 0}
    }
    A pipeline $commands
    assert_equal [A info number_of_cached_scripts] 501
    assert_equal [A info evicted_scripts] 102
    A SCRIPT EXISTS $loaded $first [A EVAL {return redis.sha1hex("return 'used'")} 0] -> {[1 0 1]}
    A EVALSHA [string toupper $loaded] 0 -> loaded
    A SCRIPT FLUSH ASYNC -> OK
    A EVALSHA $loaded 0 -> -NOSCRIPT
}

test "loaded scripts are bounded too" {script-memory-limit 8mb} {
    for {set i 0} {$i < 100} {incr i} {
        A SCRIPT LOAD "return '$i[string repeat x 100000]'"
    }
    assert {[A info used_memory_scripts] <= 1 << 20}
    A EVAL {return 1} 0 -> 1
}

test "MONITOR shows a script's calls after it, and once" {
    A TXSPACE.BEGIN
    A SET k 1
    M MONITOR
    B MULTI
    B GET first -> QUEUED
    B EVAL {redis.call('SELECT', 0) redis.call('INCR', 'k')} 0 -> QUEUED
    B EVAL {redis.call('GET', 'k')} 0 -> QUEUED
    B EXEC -> blocks
    A TXSPACE.COMMIT
    B <- {[nil nil nil]}
    foreach line {{*"MULTI"} {*"TXSPACE.COMMIT"} {*"GET" "first"} {*"EVAL"*}
                  {* \[0 lua\] "SELECT" "0"} {* \[0 lua\] "INCR" "k"} {*"EVAL"*}
                  {* \[0 lua\] "GET" "k"} {*"EXEC"}} {
        assert_match [M read] $line
    }
}

test "calls are counted, and each error once" {slowlog-log-slower-than 0} {
    A SET k text
    A EVAL {redis.pcall('INCR', 'k') redis.pcall('GET') redis.call('LPOP', 'k')} 0 -> -WRONGTYPE
    assert_equal [lindex [A SLOWLOG GET 1] 0 3 0] EVAL
    assert_match [A info cmdstat_incr] calls=1,*,failed_calls=1
    assert_match [A info cmdstat_get] calls=0,*,rejected_calls=1,*
    assert_match [A info cmdstat_eval] calls=1,*,failed_calls=1
    assert_equal [A info errorstat_ERR] count=2
    assert_equal [A info errorstat_WRONGTYPE] count=1
}

test "redis.log writes one line" {
    A EVAL {redis.log(redis.LOG_WARNING, 'two', 'words\nforged') redis.log(0, 'unseen')} 0 -> nil
    assert {[regexp -line {warning: two words.+forged$} [server output]]}
    assert {![string match *unseen* [server output]]}
}

test "a call may have as many arguments as unpack gives" {
    A EVAL {local t = {} for i = 1, 7998 do t[i] = i end return #redis.call('MGET', unpack(t))} 0 \
        -> 7998
}
