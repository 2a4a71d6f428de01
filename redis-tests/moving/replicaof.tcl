# REPLICAOF, with a real source.

source [source_path redis-tests/moving/support/moving.tcl]

foreach {peer diskless} {valkey yes valkey no redis yes} {
    test "every type, database and function moves in from $peer with diskless $diskless" {
        start_source [list repl-diskless-sync $::diskless] $::peer
        store_samples R
        R FUNCTION LOAD $::LIBRARY
        R pipeline {{SELECT 5} {SET elsewhere v} {SELECT 0}}
        follow
        assert_equal [contents A] [contents R]
        A ROLE -> "\[slave 127.0.0.1 [redis port] connected *\]"
        A CONFIG GET replicaof -> "\[replicaof \"127.0.0.1 [redis port]\"\]"
        assert_match [R info slave0] "*port=[server port],*"
        R RPUSH small-list more
        R WAIT 1 0 -> 1
        A REPLICAOF NO ONE -> OK
        server kill
        server start
        A ROLE -> {[master 0 []]}
        assert_equal [contents A] [contents R]
        A SELECT 5
        A FCALL peek 1 elsewhere -> v
        A SET k v -> OK
    }
}

test "a copy refuses writes and transactions, and passes on messages and changes" {
    start_source
    R XADD s 1-1 a 1
    B BLPOP list 0 -> blocks
    follow
    B <- -UNBLOCKED
    foreach command {{SET k v} FLUSHALL {TXSPACE.WRITE jobs * FIELDS 1 a 1} {FUNCTION FLUSH}
                     {TXSPACE.INDEX jobs ADD a} {TXSPACE.BEGIN DETACHED} {BLPOP list 0}
                     {EVAL "return redis.call('SET', 'k', 1)" 0} {EVAL "#!lua\nreturn 1" 0}} {
        A {*}$command -> -READONLY
    }
    A TXSPACE.BEGIN -> -READONLY
    A TXSPACE.ROLLBACK -> OK
    A EVAL {return redis.call('XLEN', 's')} 0 -> 1
    B SUBSCRIBE news
    C XREAD BLOCK 0 STREAMS s $ -> blocks
    D MONITOR
    R PUBLISH news hello
    R XADD s 2-1 a 2
    B <- {[message news hello]}
    C <- {[[s [[2-1 [a 2]]]]]}
    A SLAVEOF 127.0.0.1 [redis port] -> "~OK Already*"
}

test "a full sync empties clients' caches" {
    start_source
    R SET k v
    B HELLO 3
    B CLIENT TRACKING ON
    B GET k -> nil
    follow
    B <- {[invalidate nil]}
}

test "it resumes after a cut, a crash and a checkpoint, in the same database" {
    start_source
    R SELECT 3
    follow
    foreach trouble {{R CLIENT KILL TYPE replica} {server kill; R INCR n; server start}
                     {A SAVE; server restart}} {
        R INCR n
        R WAIT 1 0 -> 1
        eval $trouble
        R INCR n
        catch_up
        A SELECT 3
        A GET n -> [R GET n]
    }
    assert_equal [list [R info sync_full] [R info sync_partial_ok]] {1 3}
    A SET k v -> -READONLY
}

test "past the backlog there is a full sync, which drops what the source has dropped" {
    start_source {repl-backlog-size 16384}
    R SET old v
    R FUNCTION LOAD $::LIBRARY
    follow
    server stop
    R pipeline {{DEL old} {FUNCTION FLUSH}}
    R pipeline [lrepeat 40 [list SET new [string repeat x 9000]]]
    server start
    catch_up
    server restart
    A KEYS * -> {[new]}
    A FUNCTION LIST -> {[]}
    assert_equal [R info sync_full] 2
}

test "it never drops data of its own" {
    start_source
    set source [list 127.0.0.1 [redis port]]
    R SET theirs v
    A pipeline [list MULTI {SET k v} [list REPLICAOF {*}$source]]
    A EXEC -> {[OK -ERR]}
    A REPLICAOF {*}$source -> {-ERR *data of its own*}
    A DEL k
    A FUNCTION LOAD $::LIBRARY
    A REPLICAOF {*}$source -> {-ERR *data of its own*}
    A FUNCTION FLUSH
    set id [B TXSPACE.BEGIN]
    B SET k v
    A REPLICAOF {*}$source -> {-ERR *open or prepared*}
    B TXSPACE.PREPARE
    server restart
    A REPLICAOF {*}$source -> {-ERR *open or prepared*}
    A TXSPACE.ROLLBACK TXN $id
    follow
    A REPLICAOF 127.0.0.1 [server port] -> {-ERR *another source*}

    A REPLICAOF NO ONE -> OK
    A SAVE
    server restart
    A REPLICAOF 127.0.0.1 [server port] -> -ERR
    follow
    A REPLICAOF NO ONE -> OK
    A EVAL {redis.call('SET', 'ours', 'v')} 0
    A REPLICAOF {*}$source -> {-ERR *data of its own*}
    server kill
    assert_refused [list --port [free_port] --dir [server dir] --replicaof {*}$source] \
        "*data of its own*remove the directive"
    server start
    A REPLICAOF {*}$source -> {-ERR *data of its own*}
    A MGET theirs ours -> {[v v]}
}

test "a directive that was left behind does not take up an ended move again" {
    start_source
    R SET k v
    follow
    A REPLICAOF NO ONE -> OK
    R FLUSHALL
    server kill
    server start [list replicaof "127.0.0.1 [redis port]"]
    assert_equal [A info role] master
    A APPEND k w -> 2
}

test "a server in memory knows its own writes too" {appendonly no} {
    start_source
    R SET k v
    follow
    A REPLICAOF NO ONE -> OK
    A APPEND k w -> 2
    A REPLICAOF 127.0.0.1 [redis port] -> {-ERR *data of its own*}
}

test "NO ONE waits for the disk where commits do not" {appendfsync no} {
    start_source
    R SET k v
    follow
    A REPLICAOF NO ONE -> OK
    assert_equal [A info rdb_saves] 1
}

test "maxmemory and this server's users do not bind the source" {
    start_source
    R SET big [string repeat x 3000000]
    start_server server [list maxmemory 1mb maxmemory-policy allkeys-lru proto-max-bulk-len 1mb \
                             replicaof "127.0.0.1 [redis port]"]
    A ACL SETUSER default -@write
    catch_up
    R APPEND big [string repeat y 2000000]
    catch_up
    A STRLEN big -> 5000000
    assert_equal [A info evicted_keys] 0
}

test "it logs in, and tells why it cannot" {
    start_source
    R ACL SETUSER mover on >secret +psync +replconf +ping
    R SET k v
    R CONFIG SET requirepass other
    A REPLICAOF 127.0.0.1 [redis port]
    wait_for {[string match *NOAUTH* [A info move_error]]}
    A CONFIG SET masterauth secret
    wait_for {[string match *WRONGPASS* [A info move_error]]}
    A CONFIG SET masteruser mover
    catch_up
    A GET k -> v
    assert {![string match *secret* [server output]]}
}

test "with TLS, both sides show a certificate" {
    foreach name {source copy} {
        set key($name) [scratch_path $name.key]
        set certificate($name) [scratch_path $name.crt]
        exec openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 \
            -subj /CN=$name -keyout $key($name) -out $certificate($name) 2>@1
    }
    set port [free_port]
    start_source [list tls-port $port tls-cert-file $certificate(source) \
                      tls-key-file $key(source) tls-ca-cert-file $certificate(copy)]
    store_samples R
    start_server server [list replicaof "localhost $port" tls-replication yes \
                             tls-client-cert-file $certificate(copy) tls-client-key-file $key(copy)]
    wait_for {[string match "TLS failed*self*signed*" [A info move_error]]}
    server restart [list tls-ca-cert-file $certificate(source)]
    catch_up
    R APPEND later [string repeat x 200000]
    catch_up
    assert_equal [contents A] [contents R]
}

test "a source that cannot be reached, and bad arguments" {
    A REPLICAOF NO ONE -> OK
    A REPLICAOF 127.0.0.1 65536 -> {-ERR Invalid master port}
    A REPLICAOF "a\r\nb" 1 -> -ERR
    A TXSPACE.DROPCOPY -> -ERR
    start_source
    redis stop
    A REPLICAOF 127.0.0.1 [redis port] -> OK
    wait_for {[string match *refused* [A info move_error]]}
    assert_equal [A info master_link_down_since_seconds] -1
    A REPLICAOF 127.0.0.1 [server port] -> OK
    wait_for {[string match "*PSYNC with -ERR unknown command*" [A info move_error]]}
    A REPLICAOF NO ONE -> OK
    A SET k v -> OK
    assert_refused [list --port [free_port] --dir [scratch_path data] --replicaof 127.0.0.1] \
        "*a host and a port*"
}

test "CONFIG REWRITE writes the move into the file, and takes it out again" {
    start_source
    set port [free_port]
    set file [write_file [scratch_path a.conf] "port $port\ndir [scratch_path data]\n"]
    set process [Process new [build_path txspace-server] $file]
    wait_for {[string match *Ready* [$process output]]}
    foreach source [list [list 127.0.0.1 [redis port]] {NO ONE}] \
            line [list "127.0.0.1 [redis port]" {""}] {
        wait_for {[exec redis-cli -p $port REPLICAOF {*}$source] eq "OK"}
        assert_equal [exec redis-cli -p $port CONFIG REWRITE] OK
        assert_match [read_file $file] "*\nreplicaof $line\n*"
    }
    $process kill
}
