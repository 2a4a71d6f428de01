# Starting, stopping and settings.

proc settings {client} {
    dict remove [$client CONFIG GET *] port dir
}

# Directives that have a newer name too.
set old_names {ziplist|^lua-time-limit|slaveof|primaryauth|primaryuser$}

test "--help lists every directive, and --version tells the version" {
    lassign [run_program $::suite::server_program --help] status help
    assert_equal $status 0
    foreach name [lsearch -all -inline -not -regexp [dict keys [A CONFIG GET *]] $::old_names] {
        assert_match $help "* --$name *"
    }
    assert_equal [run_program $::suite::server_program --version] \
        [list 0 "txspace-server [A info txspace_version]\n"]
}

test "--help has groups, and shows sizes as people write them" {
    set help [lindex [run_program $::suite::server_program --help] 1]
    assert_match $help "*\nNetwork:\n  --bind *\nMemory:\n  --maxmemory *"
    foreach {name default} {
        maxmemory 0  max-txn-bytes 1gb  proto-max-bulk-len 512mb  stream-node-max-bytes 4kb
        hll-sparse-max-bytes 3000  tcp-backlog 4096  client-output-buffer-limit {normal 1gb .*}
    } {
        assert {[regexp -line "^  --$name .*\\s+\\($default\\)$" $help]}
    }
}

test "conf/txspace.conf has every directive, with its default" {
    set path [source_path conf/txspace.conf]
    start_server_from $path
    connect B [start_server plain]
    foreach {name value} [settings B] {
        assert_equal [A CONFIG GET $name] [list $name $value]
        assert {[regexp -line "^$name " [read_file $path]] || [regexp $::old_names $name]}
    }
}

test "a mistake stops start-up with one line that says what to do" {
    set file [write_file [scratch_path a.conf] "# fine\n\nmaxmemory lots\n"]
    assert_refused [list $file] "*a.conf, line 3: 'maxmemory lots': *memory value*1536mb"
    assert_refused {-p 7000} "*no option '-p'*--port 7000*"
    assert_refused {--dir data -p 7000} "*no option '-p'*--port 7000*"
    assert_refused {absent.conf} "*cannot read absent.conf: No such file*"
    assert_refused {--prot 1} {*unknown directive "prot"; *--help*}
    assert_refused {--port 70000} "*'port 70000': *between 0 and 65535*"
    assert_refused {--port} "*'port' needs a value"
    assert_refused {--port 0} "*nothing to listen on*"
    assert_refused {--appendonly no --save 60 1} "*'appendonly no' means memory only*"
    assert_refused [list --logfile $file/log] "*cannot write to the logfile*"
    assert_refused [list --port [server port]] "*port [server port] of 127.0.0.1 is in use*--port"
    assert_refused [list --port [free_port] --dir [server dir]] "*in use by another server*"
    assert_refused [list --port [free_port] --dir $file] "*a.conf cannot be used: Not a directory"
}

test "a directive of Redis's whose loss is unsafe stops start-up" {
    foreach line {
        {rename-command FLUSHALL ""}
        {min-replicas-to-write 1} {cluster-enabled yes}
        {tls-auth-clients-user CN} {preload-file rdb:/dump.rdb}
    } {
        assert_refused [list [write_file [scratch_path a.conf] $line]] \
            "*line 1: '[lindex $line 0]' is not supported: *"
    }
}

test "the other directives of Redis get one warning" {
    start_server_from [write_file [scratch_path redis.conf] {
        bind 127.0.0.1 -::1
        hz 10
        HZ 20
        proc-title-template "{title} {listen-addr}"
        cluster-enabled no
        save 3600 1 300 100
        list-max-ziplist-size 4
    }]
    assert_equal [regexp -all -inline -line {warning: These.*} [server output]] [list \
        "warning: These directives of Redis have no effect here: hz proc-title-template\
         cluster-enabled"]
    A CONFIG GET save list-max-listpack-size -> {[save "3600 1 300 100" list-max-listpack-size 4]}
}

test "so do those of Valkey and of later releases" {
    set lines {
        {hide-user-data-from-log yes} {dual-channel-replication-enabled no}
        {rdb-version-check strict}
        {commandlog-reply-larger-than 1048576} {lookahead 16} {Cluster-Slot-Stats-Enabled no}
        {search-workers 0} {tls-auth-clients-user off}
    }
    start_server_from [write_file [scratch_path valkey.conf] [join $lines \n]]
    assert_match [server output] "*no effect here: [lmap line $lines {lindex $line 0}]\n*"
}

test "a file gives the same settings however it was saved" {
    set text "# caf\xe9\nmaxmemory 1gb\ndbfilename \"caf\xe9 1\"\nappendfsync everysec\n"
    set utf8 [encoding convertto utf-8 $text]
    set units [lmap letter [split \ufeff$text ""] {scan $letter %c}]
    foreach variant [list \
        \xef\xbb\xbf$utf8 [string map {\n \r\n} $utf8] [string map {\n \r} $utf8] \
        [binary format s* $units] [binary format S* $units] \
        [binary format s* [lrange $units 1 end]] \
        [string map {"y " "y\t" "\n" " \n\t" \" '} $utf8] \
        [string map {maxmemory MaxMemory 1gb {"1GB"} everysec EVERYSEC} [string trim $utf8]]] {
        start_server_from [write_file [scratch_path a.conf] $variant]
        assert_equal [server ask CONFIG GET maxmemory dbfilename appendfsync] \
            [list appendfsync everysec dbfilename "caf\xc3\xa9 1" maxmemory 1073741824]
        server stop
        server destroy
    }
}

test "what a file may not mean is refused, with its line" {
    foreach {text problem} {
        "requirepass \xe2\x80\x9csecret\xe2\x80\x9d" "curly quote"
        "requirepass caf\xe9"                        "not UTF-8"
        "requirepass two words"                      "takes one value"
        "port 1 # note"                              "a comment a line of its own"
        "dir \"open"                                 "a quote is not closed"
        "bind 127.0.0.1 # local"                     "a comment a line of its own"
        "raft-peers a:1 b:2#note"                    "a comment a line of its own"
        "maxmemory 1.5gb"                            "a whole number*such as 1536mb"
        "maxmemory 100 mb"                           "as one word, such as 1536mb"
        "timeout 30s"                                "without a unit"
        "save 60"                                    "such as 3600 1"
    } {
        assert_refused [list [write_file [scratch_path a.conf] "\n$text\n"]] "*line 2: *$problem*"
    }
}

test "includes are read in place, and the command line comes last" {
    set inner [write_file [scratch_path inner.conf] "timeout 200\nlock-timeout 7\ntxn-lease 8\n"]
    set outer [write_file [scratch_path a.conf] "include $inner\ntimeout 100\n"]
    start_server_from $outer {txn-lease 9}
    A CONFIG GET timeout lock-timeout txn-lease -> {[timeout 100 lock-timeout 7 txn-lease 9]}
    assert_refused [list [write_file $inner "include $inner"]] "*does a file include itself?"
}

test "CONFIG SET changes all that it names or nothing, and takes effect" {
    set before [settings A]
    A CONFIG SET timeout 500 maxmemory lots -> "-ERR CONFIG SET failed*'maxmemory'*"
    A CONFIG SET timeout 500 timeout 600 -> "-ERR *duplicate parameter"
    A CONFIG SET timeout 500 nonsense 1 -> "-ERR Unknown option*"
    A CONFIG SET databases 2 -> "-ERR *immutable config"
    A CONFIG SET appendonly no -> "-ERR *immutable config"
    A CONFIG SET appendonly yes -> OK
    assert_equal [settings A] $before
    A CONFIG SET lock-timeout 0 MAXMEMORY 1GB -> OK
    assert_equal [A info maxmemory_human] 1.00G
    B TXSPACE.BEGIN
    B SET k v
    A SET k w -> -LOCKED
}

test "the server stops cleanly on a signal and on SHUTDOWN, keeping commits only" {
    foreach stop {{server stop INT} {server stop TERM} {C send SHUTDOWN NOSAVE; server stop 0}} {
        A INCR committed
        A TXSPACE.BEGIN
        A INCR open
        B BLPOP list 0 -> blocks
        eval $stop
        server start
    }
    A MGET committed open -> {[3 nil]}
    A SHUTDOWN LATER -> "-ERR syntax error"
}

test "replies that are owed at SHUTDOWN are sent" {
    A write "SET k v\r\nSHUTDOWN\r\nSET k w\r\n"
    A <- OK
    A <- closed
    assert_equal [server wait] 0
    server start
    A GET k -> v
}

test "a daemon returns once it is ready, and keeps a pidfile and a logfile" {
    set pidfile [scratch_path pid]
    set logfile [scratch_path log]
    set port [free_port]
    set arguments [list --daemonize yes --pidfile $pidfile --logfile $logfile --port $port \
                       --dir [scratch_path data]]
    assert_equal [run_program $::suite::server_program {*}$arguments] {0 {}}
    try {
        assert_refused $arguments "*cannot start; the logfile says why"
        set pid [string trim [read_file $pidfile]]
        assert_match [exec redis-cli -p $port INFO] "*process_id:$pid*"
    } finally {
        exec redis-cli -p $port SHUTDOWN
    }
    wait_for {[string match "*Ready to accept*is in use*Stopped*" [read_file $logfile]]}
    assert {![file exists $pidfile]}
}

test "loglevel decides what is logged" {
    A PING
    assert {![string match "*connected from*" [server output]]}
    A CONFIG SET loglevel verbose
    B PING
    assert_match [server output] "*verbose: Client [B CLIENT ID] connected from 127.0.0.1:*"
}

test "SAVE, BGSAVE and BGREWRITEAOF write checkpoints" {
    A SET k v
    assert_equal [A info rdb_changes_since_last_save] 1
    assert_equal [A pipeline {SAVE {GET k}}] {OK v}
    assert_equal [A info rdb_changes_since_last_save] 0
    assert {[file exists [server dir]/txspace.checkpoint]}
    A BGSAVE -> {"Background saving started"}
    wait_for {[A info rdb_saves] == 2}
    A BGREWRITEAOF -> ~Background*
    wait_for {[A info rdb_saves] == 3}
    A LASTSAVE -> [A info rdb_last_save_time]
}

test "memory only says so, and writes nothing" {appendonly no} {
    A SET k v
    A SAVE -> "-ERR *memory only*"
    server restart
    A GET k -> nil
    assert_match [server output] "*warning: *memory only*"
    assert_equal [glob -nocomplain -directory [server dir] *] {}
}
