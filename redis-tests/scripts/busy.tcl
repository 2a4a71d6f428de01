# Other clients while a script is busy, and scripts while the server is in trouble.

set endless {redis.call('SET', 'written', 1) while true do end}
set quick {busy-reply-threshold 10}

test "a busy script that has written is killed and undone" $quick {
    A send EVAL $::endless 0
    A send ECHO behind
    B until PING -> {-BUSY *SCRIPT KILL*}
    C GET written -> -BUSY
    C FUNCTION KILL -> -BUSY
    C MULTI -> OK
    C PING -> -BUSY
    C EXEC -> -EXECABORT
    C SCRIPT KILL -> OK
    A <- {-ERR Script killed by user with SCRIPT KILL... script: *}
    A <- behind
    B GET written -> nil
    B SCRIPT KILL -> -NOTBUSY
}

test "a busy function shows in FUNCTION STATS, and FUNCTION KILL ends it" $quick {
    A FUNCTION LOAD "#!lua name=l\nredis.register_function('f', function() $::endless end)"
    A send FCALL f 0 x
    B until PING -> {-BUSY *FUNCTION KILL*}
    B FUNCTION STATS -> {[running_script [name f command [FCALL f 0 x] duration_ms *] engines *]}
    B SCRIPT KILL -> -BUSY
    B FUNCTION KILL -> OK
    A <- {-ERR Script killed*}
    B GET written -> nil
}

test "only a client that has logged in may kill" [concat $quick requirepass secret] {
    A AUTH secret
    B AUTH secret
    A send EVAL $::endless 0
    B until PING -> -BUSY
    C SCRIPT KILL -> -NOAUTH
    C AUTH secret -> OK
    C SCRIPT KILL -> OK
    A <- -ERR
}

test "a script that a commit has woken can be busy" $quick {
    A TXSPACE.BEGIN
    A SET k 1
    B EVAL $::endless 1 k -> blocks
    A write "TXSPACE.COMMIT\r\nGET k\r\n"
    C until PING -> -BUSY
    C SCRIPT KILL -> OK
    B <- -ERR
    A <- OK
    A <- 1
}

test "no lease runs out, and the end of a transaction waits" $quick {
    set own [A TXSPACE.BEGIN DETACHED LEASE 300 ONERROR CONTINUE]
    B TXSPACE.BEGIN LEASE 300
    B SET b 1
    D TXSPACE.BEGIN
    A send TXSPACE.WITH $own EVAL $::endless 0
    C until PING -> -BUSY
    set began [clock milliseconds]
    B TXSPACE.RENEW -> -BUSY
    D SET d 1 -> -BUSY
    D send TXSPACE.COMMIT
    wait_for {[clock milliseconds] - $began > 400}
    C SCRIPT KILL -> OK
    A <- -ERR
    D <- -TXABORTED
    B TXSPACE.COMMIT -> OK
    A TXSPACE.COMMIT TXN $own -> OK
}

test "clients may come and go meanwhile" $quick {
    B TXSPACE.BEGIN
    B SET k 1
    A send EVAL $::endless 0
    C until PING -> -BUSY
    B drop
    A drop
    D QUIT -> OK
    E write "*x\r\n"
    E <- {-ERR Protocol error*}
    C SCRIPT KILL -> OK
    C until SET k 2 -> OK
}

test "SHUTDOWN undoes a busy script" [concat $quick appendonly yes] {
    A send EVAL $::endless 0
    B until PING -> -BUSY
    B send SHUTDOWN NOSAVE
    assert_equal [server wait] 0
    server start
    C GET written -> nil
}

test "so does SIGTERM" [concat $quick appendonly yes script-time-limit 0] {
    A send EVAL $::endless 0
    B until PING -> -BUSY
    server signal TERM
    assert_equal [server wait] 0
    server start
    C GET written -> nil
}

test "past maxmemory a script is refused at its first write, or at its start if it has flags" {
    A SET k 1
    A CONFIG SET maxmemory 1
    A EVAL {return redis.call('GET', 'k')} 0 -> 1
    A EVAL {return redis.call('SET', 'k', 2)} 0 -> -OOM
    A EVAL {redis.call('DEL', 'other') return redis.call('INCR', 'k')} 0 -> 2
    A EVAL "#!lua\nreturn 1" 0 -> -OOM
    A EVAL "#!lua flags=no-writes\nreturn 1" 0 -> 1
    A EVAL "#!lua flags=allow-oom\nreturn redis.call('INCR', 'k')" 0 -> 3
    A FUNCTION LOAD "#!lua name=l\nredis.register_function('f', function() end)" -> -OOM
}

test "a pause of writes holds back only the scripts that may write" {
    set reader [A SCRIPT LOAD "#!lua flags=no-writes\nreturn 1"]
    A CLIENT PAUSE 600000 WRITE
    A EVAL_RO {return 1} 0 -> 1
    A EVAL "#!lua flags=no-writes\nreturn 2" 0 -> 2
    A EVALSHA $reader 0 -> 1
    B EVAL {return 3} 0 -> blocks
    C FUNCTION FLUSH -> blocks
    A CLIENT UNPAUSE
    B <- 3
    C <- OK
}

test "a script that the end of a connection has woken can be busy" $quick {
    A TXSPACE.BEGIN
    A SET k 1
    B EVAL $::endless 1 k -> blocks
    A drop
    C until PING -> -BUSY
    C SCRIPT KILL -> OK
    B <- -ERR
}

test "an EXEC that runs again does not repeat a script that was killed" $quick {
    B TXSPACE.BEGIN
    B SET k 1
    A MULTI
    A EVAL $::endless 0
    A INCR k
    A ECHO last
    A send EXEC
    C until PING -> -BUSY
    C SCRIPT KILL -> OK
    A <- blocks
    B TXSPACE.COMMIT -> OK
    A <- {[-ERR 2 last]}
    C GET written -> nil
}
