# While the data is being loaded, and when that is cut short.

proc launch_loading {directives} {
    Server create ::server $directives
    server launch
    await_port server
}

proc await_loading {} {
    wait_for {[string match "*Replying LOADING*" [server output]]}
}

test "during a recovery only what needs no data works, and the connection lasts" {
    start_server server [list import-rdb [large_rdb] requirepass secret]
    server stop
    server launch {import-rdb ""}
    await_port server
    set exchange {
        PING                        -NOAUTH
        {AUTH secret}               OK
        PING                        "-LOADING Redis is loading the dataset in memory"
        {INFO persistence}          ~*loading:1*loading_loaded_bytes:*
        {SCARD 000}                 -LOADING
        {SET k v}                   -LOADING
        {WATCH 999}                 -LOADING
        SAVE                        -LOADING
        {CLIENT SETNAME early}      OK
        {CONFIG SET appendfsync no} OK
        MULTI                       OK
        {DEL 000}                   -LOADING
        EXEC                        -EXECABORT
        TXSPACE.BEGIN               -LOADING
        TXSPACE.ROLLBACK            OK
        TXSPACE.BEGIN               -LOADING
    }
    foreach {command -} $exchange {
        append requests [encode_command $command]
    }
    A write $requests
    foreach {- reply} $exchange {
        A <- $reply
    }
    A until PING -> PONG
    A SET k v -> -TXABORTED
    A TXSPACE.ROLLBACK
    A DBSIZE -> 1000
    A CLIENT GETNAME -> early
    assert_equal [A info loading] 0

    server stop
    foreach signal {TERM INT} {
        server launch
        await_port server
        server stop $signal
        assert_match [server output] "*Stopping on SIG$signal*before the data was loaded*"
    }
    server start
    server ask SCARD 999 -> [large_set_size]
}

test "the HTTP port tells of loading" {
    launch_loading [list import-rdb [large_rdb] http-port [set port [free_port]]]
    assert_match [http_get $port /metrics] "200 *txspace_loading 1\n*"
    assert_match [http_get $port /] "503 *loading its data*"
}

test "SHUTDOWN ends loading, and leaves no pidfile or socket" {
    set files [list [scratch_path pid] [scratch_path socket]]
    launch_loading [list import-rdb [large_rdb] pidfile [lindex $files 0] \
                        unixsocket [lindex $files 1]]
    await_loading
    assert_equal [read_file [lindex $files 0]] [server pid]\n
    A send SHUTDOWN
    assert_equal [server wait] 0
    assert_match [server output] "*Stopped before the data was loaded*"
    assert_equal [lmap file $files {file exists $file}] {0 0}
}

test "as process 1, the server stops on SIGTERM while it loads" {
    set unshare {unshare --map-root-user --pid --fork --kill-child}
    if {[catch {exec {*}$unshare true}]} {
        skip "no process namespace can be made"
    }
    set parent [Process new {*}$unshare $::suite::server_program --port [free_port] \
                    --dir [scratch_path data] --import-rdb [large_rdb]]
    wait_for {[string match "* 1 notice: Replying LOADING*" [$parent output]]}
    set pid [$parent pid]
    exec sh -c "kill -TERM [read_file /proc/$pid/task/$pid/children]"
    assert_equal [$parent wait] 0
    assert_match [$parent output] "*Stopped before the data was loaded*"
}

test "an import that was cut short never passes for an empty server" {
    set file [large_rdb]
    launch_loading [list import-rdb $file]
    set arguments [list --port [free_port] --dir [server dir]]
    await_loading
    server kill
    assert_refused $arguments "*import into * has not finished*--import-rdb or --import-aof again*"

    # This one ends between making the log and completing the checkpoint.
    assert_match [run_program prlimit --fsize=1000000 $::suite::server_program {*}$arguments \
                      --import-rdb $file] "1 *imported data cannot be saved*"
    assert {[file exists [server dir]/txspace.head]}
    assert_refused $arguments "*has not finished*"
    assert_match [run_program [build_path txspace-check] --export-rdb $file.out [server dir]] \
        "2 *has not finished*"
    assert_refused [concat $arguments --import-rdb absent.rdb] "*No such file*"
    assert_refused $arguments "*has not finished*"

    server start [list import-rdb [write_file $file REDIS0004\0\1k\1v\xff]]
    assert {![file exists [server dir]/txspace.importing]}
    server kill
    # As if it had been killed just after its checkpoint.
    write_file [server dir]/txspace.importing ""
    server start {import-rdb ""}
    A GET k -> v
}
