# maxmemory and eviction.

set value [string repeat v 10000]

proc allow_more {client bytes} {
    $client CONFIG SET maxmemory [expr {[$client info used_memory] + $bytes}]
}

# Writes 3 MB, and returns how many of the writes were refused.
proc flood {client args} {
    set refused 0
    for {set i 0} {$i < 300} {incr i} {
        incr refused [string match -OOM* [lindex [$client pipeline \
            [list [list SET flood$i $::value {*}$args]]] 0]]
    }
    return $refused
}

test "past maxmemory growth is refused, and all that frees memory works" {
    A TXSPACE.WRITE jobs one FIELDS 1 n 1
    A TXSPACE.WRITE jobs two FIELDS 1 n 2
    A MSET k v gone v
    B TXSPACE.BEGIN
    B SET committed v
    C TXSPACE.BEGIN
    C SET undone v
    A CONFIG SET maxmemory 1
    A SET k w -> -OOM
    A RPUSH list x -> -OOM
    A TXSPACE.WRITE jobs * FIELDS 1 n 3 -> -OOM
    A GET k -> v
    A DEL gone -> 1
    A TXSPACE.TAKE jobs -> {[one *]}
    B TXSPACE.TAKE jobs -> {[two *]}
    B TXSPACE.COMMIT -> OK
    C TXSPACE.ROLLBACK -> OK
    A CONFIG SET maxmemory 0
    A SET k w -> OK
    A MGET committed undone -> {[v nil]}
}

test "workers drain a queue that has filled the memory" {maxmemory 5mb appendfsync no} {
    A TXSPACE.DEFINE jobs MAXATTEMPTS 3 DEADLETTER dead
    for {set jobs 0} {![catch {A TXSPACE.WRITE jobs * FIELDS 1 text $::value} problem]} {} {
        incr jobs
    }
    assert_match $problem *OOM*
    for {set i 0} {$i < $jobs} {incr i} {
        set txn [B TXSPACE.BEGIN]
        B TXSPACE.TAKE jobs -> *
        B TXSPACE.WITH $txn RPUSH results $::value
        B TXSPACE.COMMIT -> OK
    }
    A LLEN results -> $jobs
}

test "they do so while a checkpoint keeps the finished jobs, and the limit holds after it" {
    A pipeline [lrepeat 2000 [list TXSPACE.WRITE jobs * FIELDS 1 text $::value]]
    A SAVE
    allow_more A 0
    set job [list TXSPACE.BEGIN {TXSPACE.TAKE jobs} [list RPUSH results $::value] TXSPACE.COMMIT]
    # Replies that wait to be read would count too.
    foreach command [list {CLIENT REPLY OFF} BGSAVE {*}[lrepeat 600 {*}$job]] {
        A send {*}$command
    }
    A CLIENT REPLY ON -> OK
    A LLEN results -> 600
    A SAVE
    A TXSPACE.BEGIN
    A TXSPACE.TAKE jobs -> *
    A SETRANGE big 5000000 x -> *
    A SET k v -> -OOM
}

foreach locking {PESSIMISTIC OPTIMISTIC} {
    test "only a transaction with a $locking take may go a tenth past maxmemory" \
        [string map [list %locking $locking] {
        A SETRANGE ballast 5000000 x
        A TXSPACE.DEFINE jobs LOCKING %locking
        A TXSPACE.WRITE jobs one FIELDS 1 n 1
        allow_more A -250000
        A TXSPACE.BEGIN ONERROR CONTINUE
        A SET k v -> -OOM
        A TXSPACE.SAVEPOINT before
        A TXSPACE.TAKE jobs -> {[one *]}
        A SET k v -> OK
        assert_equal [lindex [A pipeline {MULTI {SET k w} EXEC}] end] OK
        B SET other v -> -OOM
        A TXSPACE.ROLLBACK TO before
        A SET k v -> -OOM
        A TXSPACE.TAKE jobs -> {[one *]}
        A SETRANGE big 500000 x -> *
        A SET k v -> -OOM
    }]
}

foreach policy {allkeys-lru allkeys-lfu allkeys-random} {
    test "$policy makes room, but never drops a space or a locked key" \
        [list maxmemory-policy $policy appendfsync no] {
        A TXSPACE.WRITE jobs one FIELDS 1 n 1
        A SET locked v
        B TXSPACE.BEGIN
        B GET locked
        allow_more A 1000000
        assert_equal [flood A] 0
        assert {[A info evicted_keys] > 150 && [A DBSIZE] < 150}
        A TXSPACE.COUNT jobs -> 1
        A GET locked -> v
    }
}

foreach policy {volatile-lru volatile-lfu volatile-random volatile-ttl} {
    test "$policy drops only keys that expire" [list maxmemory-policy $policy appendfsync no] {
        A SET lasting v
        allow_more A 1000000
        assert_equal [flood A EX 1000] 0
        assert {[flood A] > 100}
        A GET lasting -> v
    }
}

foreach policy {allkeys-lru volatile-ttl} {
    test "$policy finds a few strings among many spaces" \
        [list maxmemory-policy $policy appendfsync no] {
        for {set i 0} {$i < 5000} {incr i} {
            lappend commands [list TXSPACE.WRITE space$i 1 FIELDS 1 n 1] [list EXPIRE space$i 500]
        }
        A pipeline $commands
        allow_more A 300000
        assert_equal [flood A EX 1000] 0
        assert {[A info evicted_keys] > 150}
        A CONFIG SET maxmemory 1
        A until SET k v EX 1000 -> -OOM
        A DBSIZE -> 5000
    }
}

test "allkeys-lfu keeps a key that is used often" {maxmemory-policy allkeys-lfu appendfsync no} {
    A SET hot v
    A pipeline [lrepeat 1000 {GET hot}]
    allow_more A 1000000
    flood A
    A GET hot -> v
}

test "evictions are durable" {maxmemory-policy allkeys-random appendfsync no} {
    allow_more A 1000000
    flood A
    A CONFIG SET maxmemory 0
    set keys [lsort [A KEYS *]]
    server kill
    server start
    assert_equal [lsort [A KEYS *]] $keys
}
