# What is there after kill -9, both from the log and from a checkpoint.

# In the body, `crash` kills the server and starts it again.
proc test_restart {name args} {
    foreach {source preparation} {log {} checkpoint {server ask SAVE}} {
        proc crash {} "$preparation; server kill; server start"
        test "$name, from the $source" {*}$args
    }
}

# The age goes with the clock, and the counts are those of one run of the server.
proc lasting_info {space} {
    dict remove [A TXSPACE.INFO $space] oldest-ready-ms writes completions attempts dead-letters
}

test_restart "every type, small and large, with its deadline" {
    store_samples A
    A PEXPIREAT large-list 4102444800000
    set before [contents A]
    crash
    assert_equal [contents A] $before
}

test_restart "what expires while the server is down is gone" {
    A SET key v PX 30
    A TXSPACE.WRITE jobs brief LEASE 30 FIELDS 1 n 1
    A TXSPACE.WRITE jobs soon DELAY 30 FIELDS 1 n 2
    crash
    A until TXSPACE.READ jobs COUNT ALL -> {[[soon [n 2]]]}
    A GET key -> nil
}

test_restart "write order, versions, leases and delays" {
    foreach id {c a b} {
        A TXSPACE.WRITE jobs $id FIELDS 1 n 1
    }
    A TXSPACE.CHANGE jobs ID c INCRBY n 1
    A TXSPACE.BEGIN
    A TXSPACE.WRITE jobs later LEASE 900000 DELAY 800000 FIELDS 1 n 1
    A TXSPACE.COMMIT
    set entries [A TXSPACE.READ jobs COUNT ALL WITHMETA]
    set ttl [dict get [lindex [A TXSPACE.READ jobs ID later WITHMETA] 2] ttl]
    crash
    assert_equal [A TXSPACE.READ jobs COUNT ALL WITHMETA] $entries
    A TXSPACE.READ jobs ID later WITHMETA -> {[later * [version * attempts 0 ttl @left]]}
    assert {$left < $ttl && $left > $ttl - 100000}
}

test_restart "ids, versions and tokens go on upwards" {
    A TXSPACE.WRITE jobs * FIELDS 1 n 1 -> @id
    A TXSPACE.TAKE jobs WITHMETA -> {[* * [version @version attempts 0 ttl -1]]}
    A TXSPACE.BEGIN
    A TXSPACE.LOCK key EXCLUSIVE -> @token
    crash
    A TXSPACE.WRITE jobs * FIELDS 1 n 1 -> {>$id}
    A TXSPACE.WRITE jobs $id FIELDS 1 n 1
    A TXSPACE.READ jobs ID $id WITHMETA -> {[* * [version >$version attempts 0 ttl -1]]}
    A TXSPACE.BEGIN
    A TXSPACE.LOCK key EXCLUSIVE -> {>$token}
}

test_restart "attempts and dead letters; a crash is no attempt" {
    A TXSPACE.DEFINE jobs MAXATTEMPTS 2 DEADLETTER dead
    foreach id {bad bad shaky} {
        A TXSPACE.WRITE jobs $id NX FIELDS 1 n 1
        A TXSPACE.BEGIN
        A TXSPACE.TAKE jobs ID $id
        A TXSPACE.ROLLBACK
    }
    A TXSPACE.BEGIN
    A TXSPACE.TAKE jobs -> {[shaky *]}
    crash
    A TXSPACE.READ jobs COUNT ALL WITHMETA -> {[[shaky * [version * attempts 1 ttl -1]]]}
    A TXSPACE.READ dead COUNT ALL WITHMETA -> {[[bad * [version * attempts 2 ttl -1]]]}
}

test_restart "a dead letter that could not yet be moved" {
    A TXSPACE.DEFINE jobs MAXATTEMPTS 1 DEADLETTER dead
    A TXSPACE.WRITE jobs bad FIELDS 1 n 1
    B TXSPACE.BEGIN
    B TXSPACE.LOCK dead EXCLUSIVE
    A TXSPACE.BEGIN
    A TXSPACE.TAKE jobs
    A TXSPACE.ROLLBACK
    crash
    A TXSPACE.READ dead BLOCK 0 -> {[bad [n 1]]}
    A TXSPACE.READ jobs ID bad -> nil
}

test_restart "settings and indexes follow a space through RENAME, COPY and MOVE" {
    A TXSPACE.DEFINE first GROUPBY owner BACKOFF 5 50 MAXATTEMPTS 3 DEADLETTER dead
    A TXSPACE.INDEX first ADD owner n
    A TXSPACE.INDEX first ADD dropped
    A TXSPACE.INDEX first DROP dropped
    foreach id {a b} {
        A TXSPACE.WRITE first $id FIELDS 2 owner ada n 1
    }
    set info [lasting_info first]
    A RENAME first renamed
    A COPY renamed moved
    A MOVE moved 3
    crash
    A KEYS * -> {[renamed]}
    foreach {database key} {0 renamed 3 moved} {
        A SELECT $database
        assert_equal [lasting_info $key] $info
        A TXSPACE.TAKE $key COUNT ALL -> {[[a *]]}
    }
}

test_restart "FLUSHDB, FLUSHALL and SWAPDB, also among the commands of a MULTI" {
    A SET flushed 1
    A FLUSHALL
    A SET swapped 1
    A SWAPDB 0 1
    A pipeline {
        MULTI {SET doomed 1} FLUSHDB {TXSPACE.WRITE jobs a FIELDS 1 n 1} {SWAPDB 0 2} {SET last 1}
        EXEC
    }
    crash
    foreach {database key} {0 last 1 swapped 2 jobs} {
        A SELECT $database
        assert_equal [A KEYS *] $key
    }
}

test_restart "an open transaction leaves nothing, and outcomes are known" {
    A MSET changed old deleted old
    A TXSPACE.WRITE jobs taken FIELDS 1 n 1
    foreach ending {COMMIT ROLLBACK} {
        set id($ending) [A TXSPACE.BEGIN]
        A INCR count
        A TXSPACE.$ending
    }
    set open [A TXSPACE.BEGIN]
    A MSET changed new made new
    A DEL deleted
    A TXSPACE.TAKE jobs
    A TXSPACE.WRITE jobs written FIELDS 1 n 2
    A TXSPACE.DEFINE defined
    crash
    A TXSPACE.STATUS $id(COMMIT) -> committed
    A TXSPACE.COMMIT TXN $id(COMMIT) -> OK
    foreach aborted [list $id(ROLLBACK) $open] {
        A TXSPACE.STATUS $aborted -> aborted
        A TXSPACE.COMMIT TXN $aborted -> -TXABORTED
        A TXSPACE.ROLLBACK TXN $aborted -> OK
    }
    A MGET count changed deleted -> {[1 old old]}
    A EXISTS made defined -> 0
    A TXSPACE.READ jobs COUNT ALL -> {[[taken *]]}
}

proc prepare_work {} {
    A RPUSH list a
    A TXSPACE.WRITE jobs taken FIELDS 1 n 1
    set id [A TXSPACE.BEGIN NAME payment]
    A RPUSH list b
    A TXSPACE.TAKE jobs
    A TXSPACE.WRITE jobs written LEASE 900000 FIELDS 1 n 2
    A TXSPACE.LOCK guard EXCLUSIVE
    A PUBLISH news paid
    A TXSPACE.PREPARE
    return $id
}

test_restart "a prepared transaction keeps its locks and messages, and commits" {lock-timeout 0} {
    set id [prepare_work]
    crash
    crash
    A TXSPACE.STATUS $id -> prepared
    assert_equal [dict get [lindex [A TXSPACE.TXNS] 0] name] payment
    A LRANGE list 0 -1 -> {[a]}
    foreach command {{DEL list} {SET guard 1} {TXSPACE.TAKE jobs ID taken} {DEL jobs} FLUSHALL} {
        A {*}$command -> -LOCKED
    }
    A TXSPACE.WRITE jobs other FIELDS 1 n 3
    B SUBSCRIBE news
    A TXSPACE.COMMIT TXN $id -> OK
    B <- {[message news paid]}
    crash
    A TXSPACE.COMMIT TXN $id -> OK
    A LRANGE list 0 -1 -> {[a b]}
    A TXSPACE.READ jobs COUNT ALL -> {[[written *] [other *]]}
    A TXSPACE.LOCKS -> {[]}
}

test_restart "a prepared transaction rolls back, which is an attempt" {
    set id [prepare_work]
    crash
    A TXSPACE.ROLLBACK TXN $id -> OK
    crash
    A TXSPACE.STATUS $id -> aborted
    A LRANGE list 0 -1 -> {[a]}
    A TXSPACE.READ jobs COUNT ALL WITHMETA -> {[[taken * [version * attempts 1 ttl -1]]]}
}

test_restart "empty names, and the largest numbers that commands take" {
    set longest 1000000000000000
    A SET string "" PXAT 9223372036854775807
    A TXSPACE.DEFINE "" GROUPBY "" BACKOFF $longest $longest MAXATTEMPTS 4294967295 DEADLETTER x
    A TXSPACE.INDEX "" ADD "" b c d e f g h
    A TXSPACE.WRITE "" "" LEASE $longest DELAY $longest FIELDS 1 "" ""
    A TXSPACE.BEGIN
    A TXSPACE.TAKE "" ID ""
    A TXSPACE.ROLLBACK
    set info [lasting_info ""]
    crash
    A PEXPIRETIME string -> 9223372036854775807
    assert_equal [lasting_info ""] $info
    A TXSPACE.READ "" ID "" -> {["" ["" ""]]}
}
