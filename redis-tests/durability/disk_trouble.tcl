# A real server on a disk that fills up, or whose syncs fail.

proc skip_unless_it_runs {args} {
    if {[catch {exec {*}$args 2>@1}]} {
        skip "[lindex $args 0] cannot be used here"
    }
}

# Returns how many keys were stored.
proc fill_disk {} {
    set value [string repeat x 20000]
    for {set count 0} {![catch {A SET key$count $value} problem]} {incr count} {
        assert {$count < 1000}
    }
    assert_match $problem "*MISCONF * no room *"
    return $count
}

proc assert_only_reads_go_on {count} {
    A DBSIZE -> $count
    A STRLEN key0 -> 20000
    A TXSPACE.BEGIN
    A EXISTS key0 -> 1
    A TXSPACE.COMMIT -> OK
    A TXSPACE.WRITE jobs * FIELDS 1 text [string repeat x 100000] -> -MISCONF
    A SAVE -> {-ERR *checkpoint failed*}
    assert_equal [A info aof_last_write_status] err
    assert_match [server output] "*Writes are refused until the log has room*"
}

proc assert_writes_resume {count} {
    A until SET key$count [string repeat x 20000] -> OK
    A SAVE -> OK
    assert_equal [A info aof_last_write_status] ok
    assert_match [server output] "*writes resume*"
}

test "a full disk refuses writes until there is room" {
    skip_unless_it_runs unshare --map-root-user --mount mount -t tmpfs none /tmp
    set directory [scratch_path small]
    set mount "mount -t tmpfs -o size=8m none $directory && exec \"\$0\" \"\$@\""
    start_server_under [list unshare --map-root-user --mount sh -c $mount] [list dir $directory]
    set inside /proc/[server pid]/root$directory
    # Tcl would resolve that link, and so reach the directory outside.
    exec fallocate --length 6500000 $inside/ballast
    set count [fill_disk]
    assert_only_reads_go_on $count
    exec rm $inside/ballast
    assert_writes_resume $count
}

test "so does a limit on the size of files, and a kill loses nothing" {
    start_server_under {prlimit --fsize=600000:unlimited}
    set count [fill_disk]
    assert_only_reads_go_on $count
    server kill
    start_server other [list dir [server dir]]
    assert_equal [other ask DBSIZE] $count
}

test "a script whose commit does not fit keeps nothing, and one that reads still runs" {
    start_server_under {prlimit --fsize=600000:unlimited}
    A EVAL {for i = 1, 100 do redis.call('SET', i, ('x'):rep(20000)) end} 0 -> -MISCONF
    A EVAL {for i = 1, 100 do redis.pcall('SET', i, ('x'):rep(20000)) end} 0 -> -MISCONF
    A DBSIZE -> 0
    set count [fill_disk]
    A EVAL {return redis.call('STRLEN', 'key0')} 0 -> 20000
    A FUNCTION LOAD "#!lua name=l\nredis.register_function('f',\
        redis.log)--[string repeat x 100000]" -> -MISCONF
    server kill
    start_server other [list dir [server dir]]
    assert_equal [other ask DBSIZE] $count
    assert_equal [other ask FUNCTION LIST] {}
}

test "an EXEC that does not fit keeps nothing" {
    start_server_under {prlimit --fsize=600000:unlimited}
    foreach large [list [list SET large [string repeat x 1000000]] \
                       {EVAL {redis.call('SET', 'large', ('x'):rep(1000000))} 0}] {
        A MULTI
        A SET before 1
        A {*}$large
        A SET after 1
        A EXEC -> -MISCONF
        A DBSIZE -> 0
    }
}

test "a stream on a full disk delivers nothing that a restart would forget" {
    start_server_under {prlimit --fsize=600000:unlimited}
    A EVAL {for i = 1, 15000 do redis.call('XADD', 's', i, 'n', i) end} 0
    A XGROUP CREATE s g 0
    A XREADGROUP GROUP g ada COUNT 5000 STREAMS s >
    fill_disk
    set before [A XINFO STREAM s FULL]
    A XADD s * n [string repeat x 100000] -> -MISCONF
    A XREADGROUP GROUP g ada STREAMS s > -> -MISCONF
    A XREADGROUP GROUP g ada STREAMS s 0 -> -MISCONF
    A XAUTOCLAIM s g bob 0 0 COUNT 5000 -> -MISCONF
    A COPY s copy -> -MISCONF
    assert_equal [A XINFO STREAM s FULL] $before
    server kill
    start_server other [list dir [server dir]]
    assert_equal [other ask XINFO STREAM s FULL] $before
}

test "MISCONF is no attempt, though the attempt itself could be logged" {
    start_server_under {prlimit --fsize=600000:unlimited}
    A TXSPACE.DEFINE jobs MAXATTEMPTS 1 DEADLETTER dead
    A TXSPACE.WRITE jobs one FIELDS 1 n 1
    foreach end {{A TXSPACE.ROLLBACK} {A TXSPACE.COMMIT -> -TXABORTED} \
        {A TXSPACE.ROLLBACK DELAY 600000}} {
        A TXSPACE.BEGIN
        A TXSPACE.TAKE jobs -> {[one *]}
        A SET result [string repeat x 1000000] -> -MISCONF
        eval $end
        A TXSPACE.READ jobs ID one WITHMETA -> {[one * [version * attempts 0 ttl -1]]}
    }
    A TXSPACE.READ jobs -> nil
}

test "after a failed sync the server exits, and nobody has heard of the commit" {
    skip_unless_it_runs strace -o /dev/null true
    if {[is_sanitized]} {
        skip "a sanitized program cannot be traced"
    }
    # Only the 20th sync of a thread fails, so a second try would seem to work.
    set trace [scratch_path trace]
    start_server_under [list strace -D -f -o $trace -e trace=fdatasync \
                            -e inject=fdatasync:error=EIO:when=20]
    S SUBSCRIBE news
    for {set count 1} {1} {incr count} {
        assert {$count < 100}
        B BLPOP list 0 -> blocks
        set replies [A pipeline [list MULTI {RPUSH list x} {INCR count} {PUBLISH news x} EXEC]]
        if {[lindex $replies end] ne [list 1 $count 1]} {
            break
        }
        B <- {[list x]}
        S <- {[message news x]}
    }
    assert_equal [lindex $replies end] closed
    B <- closed
    S <- closed
    assert_equal [server wait] 1
    assert_match [server output] "*commits cannot be made durable: cannot sync *output error*"
    wait_for {[string match "*exited with 1*" [read_file $trace]]}
    assert {![regexp {INJECTED.*fdatasync} [read_file $trace]]}
    server start
    assert {[A GET count] >= $count - 1}
}

test "a copy waits for room, and acknowledges nothing meanwhile" {
    skip_unless_it_runs unshare --map-root-user --mount mount -t tmpfs none /tmp
    set directory [scratch_path small]
    set mount "mount -t tmpfs -o size=16m none $directory && exec \"\$0\" \"\$@\""
    start_valkey {repl-diskless-sync no}
    start_server_under [list unshare --map-root-user --mount sh -c $mount] \
        [list dir $directory replicaof "127.0.0.1 [redis port]"]
    set inside /proc/[server pid]/root$directory
    exec fallocate --length 14500000 $inside/ballast
    wait_for {[A info master_link_status] eq "up"}
    for {set i 0} {$i < 150} {incr i} {
        R SET key$i [string repeat x 20000]
    }
    wait_for {[A info aof_last_write_status] eq "err"}
    R WAIT 1 20 -> 0
    assert {[A DBSIZE] < 150}
    exec rm $inside/ballast
    R WAIT 1 0 -> 1
    A DBSIZE -> 150
}
