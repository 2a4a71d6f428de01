# Libraries of functions, and what of them and of scripts lasts.

# A library whose functions each return `result`.
proc library {name functions {result 1}} {
    set code "#!lua name=$name"
    foreach function $functions {
        append code "\nredis.register_function('$function', function(keys, args) return $result\
            end)"
    }
    set code
}

test "a function gets keys and arguments, and has flags" {
    A FUNCTION LOAD [library plain echo {{keys, args}}] -> plain
    A FUNCTION LOAD {#!lua name=flagged
        local function call(keys, args) redis.call(unpack(args)) error('after') end
        redis.register_function{function_name='reads', callback=call, flags={'no-writes'}}
        server.register_function{function_name='undoes', callback=call, flags={'rollback'},
                                 description='all or nothing'}
    } -> flagged
    A FCALL ECHO 1 a b -> {[[a] [b]]}
    A FCALL_RO echo 0 -> {-ERR Can not execute a script with write flag*}
    A FCALL reads 0 SET k 1 \
        -> {-ERR Write commands are not allowed* script: reads, on @user_function:2.}
    A FCALL undoes 0 SET k 1 -> {-ERR *after*}
    A GET k -> nil
    A FUNCTION LIST LIBRARYNAME FL* -> {[[library_name flagged engine LUA functions [
        [name reads description nil flags [no-writes]]
        [name undoes description "all or nothing" flags [rollback]]]]]}
    A FUNCTION STATS -> {[running_script nil engines [LUA [libraries_count 2 functions_count 3]]]}
}

test "a library that is refused changes nothing" {
    A FUNCTION LOAD [library a f]
    A FUNCTION LOAD [library b g]
    A FUNCTION LOAD [library a h] -> {-ERR Library 'a' already exists}
    A FUNCTION LOAD REPLACE [library a {f G} 2] -> {-ERR Function G already exists}
    A FUNCTION LOAD REPLACE "[library a f 2] while true do end" -> {-ERR *FUNCTION LOAD timeout}
    A FCALL f 0 -> 1
    A FUNCTION LOAD REPLACE [library a h 2] -> a
    A FCALL f 0 -> {-ERR Function not found}
    A FUNCTION DELETE a -> OK
    A FUNCTION DELETE a -> {-ERR Library not found}
    A FCALL h 0 -> {-ERR Function not found}
}

test "bad libraries and requests get Redis's errors" {
    start_redis
    set commands {{FUNCTION LOAD odd code} {FUNCTION LIST odd} {FUNCTION LIST LIBRARYNAME}
                  {FUNCTION RESTORE odd} {FUNCTION RESTORE a b} {FUNCTION RESTORE a b c}
                  {FUNCTION FLUSH odd} {FUNCTION KILL} {FCALL absent 0}}
    foreach code {"return 1" #!lua "#!lua\n" "#!js name=a\n" "#!lua name=a b=c\n" "#!lua name=a-b\n"
                  "#!lua name=a name=b\n"} {
        lappend commands [list FUNCTION LOAD $code]
    }
    foreach code {"" {return (} {x = 1} {math.random()} {redis.call('PING')} {R()} {R('f')}
                  {R('f', 1)} {R({}, R)} {R('f-', R)} {R('f', R) R('f', R)} {R{function_name='f'}}
                  {R{callback=R}} {R{callback=1}} {R{description={}}} {R{flags=1}} \
                      {R{flags={'odd'}}}
                  {R{odd=1}} {R{[true]=1}}} {
        lappend commands \
            [list FUNCTION LOAD "#!lua name=a\nlocal R = redis.register_function $code"]
    }
    foreach ours [A pipeline $commands] theirs [R pipeline $commands] {
        assert_match $ours -*
        assert_equal $ours $theirs
    }
}

test "a function that is kept from loading cannot register another" {
    A FUNCTION LOAD {#!lua name=l
        local register = redis.register_function
        register('f', function() register('g', function() end) end)
    }
    A FCALL f 0 -> {-ERR *can only be called on FUNCTION LOAD*}
}

test "dumps go to Redis and come from it" {
    start_redis
    A FUNCTION LOAD [library a {f g} '[string repeat x 100]']
    R FUNCTION LOAD [library b h 2]
    set theirs [R FUNCTION DUMP]
    R FUNCTION RESTORE [A FUNCTION DUMP] -> OK
    R FCALL g 0 -> ~xxx*
    A FUNCTION RESTORE [R FUNCTION DUMP] -> {-ERR Library 'a' already exists}
    A FCALL h 0 -> -ERR
    A FUNCTION RESTORE [R FUNCTION DUMP] REPLACE -> OK
    A FUNCTION RESTORE $theirs FLUSH -> OK
    A FUNCTION LIST -> {[[library_name b engine LUA functions *]]}
    A SET k v
    A FUNCTION RESTORE [A DUMP k] FLUSH -> {-ERR given type is not a function}
    A FCALL h 0 -> 2
}

test "an imported file brings its functions" {
    start_redis
    R FUNCTION LOAD [library a f 7]
    R SAVE
    start_server server [list import-rdb [redis dir]/dump.rdb appendonly yes]
    A FCALL f 0 -> 7
    server kill
    server start {import-rdb ""}
    A FCALL f 0 -> 7
}

test "libraries change in MULTI, and not in a transaction" {
    A MULTI
    A FUNCTION LOAD [library a f {redis.call('INCR', 'n')}] -> QUEUED
    A FCALL f 0 -> QUEUED
    A EXEC -> {[a 1]}
    A TXSPACE.BEGIN ONERROR CONTINUE
    A FUNCTION FLUSH -> {-ERR *in a transaction*}
    A FCALL f 0 -> 2
    A TXSPACE.ROLLBACK
    A GET n -> 1
}

test "functions and the work of scripts last, and cached scripts do not" {appendonly yes} {
    foreach name {kept replaced deleted} {
        A FUNCTION LOAD [library $name $name]
    }
    A SAVE
    A FUNCTION LOAD REPLACE [library replaced replaced 2]
    A FUNCTION DELETE deleted
    A FLUSHALL
    set digest [A SCRIPT LOAD {redis.call('SET', 'k', math.random()) error('late')}]
    A EVALSHA $digest 0 -> -ERR
    A EVAL "#!lua flags=rollback\nredis.call('SET', 'k', 'undone') error('late')" 0 -> -ERR
    set value [A GET k]
    set id [A TXSPACE.BEGIN]
    A EVAL {return redis.call('INCR', 'prepared')} 0 -> 1
    A TXSPACE.PREPARE
    foreach source {log checkpoint} {
        server kill
        server start
        A FCALL kept 0 -> 1
        A FCALL replaced 0 -> 2
        A FCALL deleted 0 -> -ERR
        A GET k -> $value
        A EVALSHA $digest 0 -> -NOSCRIPT
        A SAVE
    }
    A TXSPACE.COMMIT TXN $id
    A GET prepared -> 1
    A FUNCTION FLUSH
    server restart
    A FUNCTION LIST -> {[]}
}

test "a library that a limit kept out at the start loads once the limit is raised" \
    {appendonly yes} {
    A FUNCTION LOAD {#!lua name=l
        local text = ('x'):rep(3e6)
        redis.register_function('f', function() return #text end)}
    server restart {script-memory-limit 2mb}
    B FCALL f 0 -> {-ERR Function not found}
    assert_match [server output] "*'l' is kept, but cannot be called*script-memory-limit*"
    B CONFIG SET script-memory-limit 1gb
    B FCALL f 0 -> 3000000
}
