# Commands that cover all partitions.

source [file join [file dirname [info script]] support partitions.tcl]

proc fill {count} {
    for {set i 0} {$i < $count} {incr i} {
        lappend keys k$i
        lappend pairs k$i $i
    }
    A MSET {*}$pairs
    lsort $keys
}

# Runs `between` after each call, with `calls` their number.
proc scan_all {count {between {}}} {
    set cursor 0
    set found {}
    while 1 {
        lassign [A SCAN $cursor COUNT $count] cursor keys
        assert {$cursor < 2 ** 53}
        lappend found {*}$keys
        if {$cursor == 0} {
            return [lsort $found]
        }
        incr calls
        eval $between
    }
}

test "all keys are listed and counted once, a partitioned space too" {
    start_partitions
    A RANDOMKEY -> nil
    set keys [lsort [list jobs {*}[fill 200]]]
    A TXSPACE.DEFINE jobs PARTITIONED
    A DBSIZE -> 201
    assert_equal [lsort [A KEYS *]] $keys
    assert_equal [scan_all 7] $keys
    A SCAN 0 COUNT 1000 MATCH j* -> {[0 [jobs]]}
    A SCAN x -> {-ERR invalid cursor}
    A SCAN 0 COUNT 0 -> {-ERR syntax*}
    A INFO keyspace -> ~*db0:keys=201,*
    wait_for {[llength [lsort -unique [lappend owners [A TXSPACE.PARTITION OF [A RANDOMKEY]]]]]
              == 3}
    A EVAL {return redis.call('dbsize')} 0 -> -CROSSSLOT
    A TXSPACE.BEGIN
    A MSET a 1 b 1 c 1
    A DBSIZE -> 204
    B DBSIZE -> 201
    A TXSPACE.ROLLBACK
}

test "SCAN misses nothing when a partition restarts" {
    start_partitions
    set keys [fill 600]
    assert_equal [lsort -unique [scan_all 20 {
        if {$calls == 4} {
            p1 restart
        }
    }]] $keys
}

test "SCAN misses nothing when slots move up or down" {
    start_partitions
    start_server p4
    set keys [fill 600]
    foreach change [list "ADD p4 127.0.0.1:[p4 port]" "REMOVE p3"] {
        set ::change $change
        assert_equal [lsort -unique [scan_all 20 {
            if {$calls == 10} {
                A TXSPACE.PARTITION {*}$::change
                wait_for {![regexp {moving [1-9]} [A TXSPACE.PARTITION LIST]]}
            }
        }]] $keys
        A DBSIZE -> 600
    }
}

test "a prepared transaction holds off a flush in all partitions" {
    start_partitions
    A MSET a 1 b 2 c 3
    set id [B TXSPACE.BEGIN DETACHED]
    B TXSPACE.WITH $id SET a 4
    B TXSPACE.PREPARE TXN $id
    C TXSPACE.BEGIN
    C SET b 5
    A FLUSHALL -> -LOCKED
    A DBSIZE -> 3
    C GET b -> 5
    B TXSPACE.COMMIT TXN $id
    A FLUSHDB ASYNC -> OK
    C TXSPACE.COMMIT -> -TXABORTED
    foreach partition {p1 p2 p3} {
        $partition kill
        $partition start
    }
    A DBSIZE -> 0
    A pipeline {MULTI {MSET a 1 b 1} FLUSHALL {SET c 1} DBSIZE}
    A EXEC -> {[OK OK OK 1]}
}

foreach {gate moment word size} {
    g3 before FREEZE 3  g3 after PREPARE 3  g1 before DECIDE 3  g1 after DECIDE 0  g2 before END 0
} {
    test "a flush is all or nothing if everything dies $moment $word" [list apply {
        {gate moment word size} {
            with_gates {
                A MSET a 1 b 2 c 3
                $gate shut_at $moment $word
                A send FLUSHALL
                wait_for {[$gate is_shut]}
                server kill
            }
            foreach partition {p1 p2 p3} {
                $partition kill
                $partition start
            }
            start_router other $partitions
            connect B other
            B SET {{c}after} 1 -> OK
            B DBSIZE -> [expr {$size + 1}]
            await_no_transactions p1 p2 p3
            B GET {{c}after} -> 1
        }
    } $gate $moment $word $size]
}

test "EVALSHA finds a script that EVAL has left in another partition" {
    start_partitions
    set script {return redis.call('incr', KEYS[1])}
    set sha [p1 ask SCRIPT LOAD $script]
    proc leave_in_p1 {script} {
        A SCRIPT FLUSH -> OK
        A EVAL $script 1 b
    }
    leave_in_p1 $script
    A SCRIPT EXISTS $sha 0 -> {[1 0]}
    assert_equal [A pipeline [list "EVALSHA $sha 1 a" "INCRBY a 10" "EVALSHA $sha 1 c"]] {1 11 1}
    leave_in_p1 $script
    A pipeline [list MULTI "EVALSHA $sha 1 a" "EVALSHA $sha 1 c"]
    A EXEC -> {[12 2]}
    leave_in_p1 $script
    begin_at A a
    A EVALSHA $sha 1 a -> 13
    A EVALSHA $sha 1 c -> 3
    A TXSPACE.COMMIT -> OK
    A SCRIPT FLUSH
    A EVALSHA $sha 1 a -> -NOSCRIPT
    A EVALSHA $sha 0 -> -NOSCRIPT
}

test "functions are in all partitions, and a load that reached only some can be repeated" {
    start_partitions
    set code "#!lua name=lib\nredis.register_function('f', function(keys) return keys\[1\] end)"
    p2 ask FUNCTION LOAD $code
    A FUNCTION LOAD $code -> lib
    A FUNCTION LOAD $code -> {-ERR *already exists}
    foreach key {a b c} {
        A FCALL f 1 $key -> $key
    }
    set dump [A FUNCTION DUMP]
    A FUNCTION DELETE lib -> OK
    A FCALL f 1 a -> -ERR
    A FUNCTION RESTORE $dump -> OK
    A FUNCTION LIST -> {[[library_name lib engine LUA functions *]]}
    A FCALL f 1 c -> c
}

test "SCRIPT KILL finds the busy partition, while the others serve" {
    start_partitions {} {busy-reply-threshold 20}
    A SCRIPT KILL -> -NOTBUSY
    B send EVAL {redis.call('set', KEYS[1], 1) while true do end} 1 c
    A until GET c -> -BUSY
    A SET a 1 -> OK
    A FUNCTION KILL -> -BUSY
    A SCRIPT KILL -> OK
    B <- -ERR
    A GET c -> nil
}

test "a transaction is listed once, with its client and all its locks" {
    start_partitions
    set first [begin_at A a NAME first]
    A MSET a 1 b 1 c 1
    set second [begin_at B c]
    B SET b 2 -> blocks
    set listed [lindex [C TXSPACE.TXNS] 0]
    assert_equal [lmap field {id name locks} {dict get $listed $field}] [list $first first 4]
    assert_equal [dict get $listed client] [A CLIENT ID]
    assert_equal [lmap txn [C TXSPACE.TXNS] {dict get $txn waiting-for}] [list {} $first]
    assert_equal [llength [C TXSPACE.LOCKS]] 6
    assert_equal [llength [C TXSPACE.LOCKS b]] 2
    A TXSPACE.ROLLBACK
    B <- OK
    begin_at A a
    A SET a 1
    A SET b 1 -> blocks
    B send SET a 2
    A <- -DEADLOCK
    C TXSPACE.DEADLOCKS -> {[[time * victim * cycle [* *]]]}
}

test "CLIENT sees, unblocks and kills a client that waits in a partition" {
    start_partitions
    set id [B CLIENT ID]
    B BLPOP a 0 -> blocks
    A CLIENT LIST ID $id -> "~*flags=b *cmd=blpop*"
    assert_equal [A info blocked_clients] 1
    A CLIENT UNBLOCK $id ERROR -> 1
    B <- -UNBLOCKED
    B BLPOP a 0 -> blocks
    A CLIENT KILL ID $id -> 1
    B <- closed
    A RPUSH a x
    A LLEN a -> 1
    A CLIENT TRACKING ON -> {-ERR *not available through a router}
    A CLIENT TRACKING OFF -> OK
}

test "INFO, CONFIG, SAVE, MONITOR and the metrics tell of the whole" {
    set port [free_port]
    start_partitions [list http-port $port] {maxmemory 100mb maxmemory-policy allkeys-lru}
    M MONITOR
    A SET a 1 EX 100
    M <- {~*"SET" "a"*}
    A SET b 1 EX 100
    A MGET a b c
    foreach {field value} {
        maxmemory 314572800  maxmemory_human 300.00M  maxmemory_policy allkeys-lru  aof_enabled 1
        keyspace_hits 2  role master  cluster_enabled 0  loading 0  partitions 3
        db0 keys=2,expires=2,avg_ttl=0,subexpiry=0
    } {
        assert_equal [A info $field] $value
    }
    A CONFIG GET maxmemory-policy -> {[maxmemory-policy allkeys-lru]}
    A SAVE -> OK
    assert_equal [A info rdb_saves] 3
    A LASTSAVE -> *
    A WAIT 1 0 -> 0
    A WAITAOF 1 0 0 -> {[1 0]}
    A HELLO 3
    A INFO -> ~*db0:keys=2,*
    set metrics [lindex [http_get $port /metrics] 2]
    assert_match $metrics "*\ntxspace_partition_reachable{partition=\"p2\"} 1\n*"
    assert {![string match *txspace_keys* $metrics]}
}

proc names_and_arities {descriptions} {
    concat {*}[lmap description $descriptions {
        set subcommands [lindex $description 9]
        expr {[llength $subcommands] ? [names_and_arities $subcommands] : [lrange $description 0 1]}
    }]
}

test "every command is answered, but for those that the guide says are refused" {
    start_partitions
    set refused {}
    foreach {name arity} [names_and_arities [A COMMAND]] {
        if {$name eq "shutdown" || [string match txspace.part|* $name]} {
            continue
        }
        set words [split $name |]
        while {[llength $words] < abs($arity)} {
            lappend words 1
        }
        connect X
        X send {*}$words
        if {$name ni {blpop brpop brpoplpush bzpopmin bzpopmax} && [catch {X read} problem] &&
            [string match "*not available through a router*" $problem]} {
            lappend refused [lindex $words 0]
        }
        X destroy
    }
    assert_equal [lsort -unique $refused] {client replicaof slaveof swapdb txspace.dropcopy}
}
