# Streams: what the comparison with the peers leaves out, or where they differ from Redis 7.4.

proc add_entries {key first last} {
    set commands {}
    for {set i $first} {$i <= $last} {incr i} {
        lappend commands [list XADD $key $i-0 n $i]
    }
    A pipeline $commands
}

proc group_field {key field} {
    dict get [lindex [A XINFO GROUPS $key] 0] $field
}

proc consumer_field {key field} {
    dict get [lindex [A XINFO CONSUMERS $key g] 0] $field
}

test "* makes ids from the clock, and never goes back" {
    set before [clock milliseconds]
    lassign [split [A XADD s * n 1] -] ms
    assert {$ms >= $before - 1000 && $ms <= [clock milliseconds] + 1000}
    A XADD s 99999999999999-18446744073709551615 n 2
    A XADD s 99999999999999-* n 3 -> "-ERR The ID specified in XADD is equal or smaller*"
    A XADD s * n 3 -> 100000000000000-0
    A XADD s * n 4 -> 100000000000000-1
    A XSETID s 18446744073709551615-18446744073709551615
    A XADD s * n 5 -> "-ERR The stream has exhausted the last possible ID*"
}

test "a stream is a key like any other, also when it is empty" {
    add_entries s 1 300
    A XGROUP CREATE s g 0
    A XREADGROUP GROUP g a COUNT 2 STREAMS s >
    A TYPE s -> stream
    A OBJECT ENCODING s -> stream
    A SCAN 0 TYPE stream -> {[0 [s]]}
    A EXPIRE s 1000
    A COPY s copy -> 1
    set full [A MEMORY USAGE s]
    A XACK s g 1-0 2-0 -> 2
    A XTRIM s MAXLEN 0 -> 300
    assert {[A MEMORY USAGE s] < $full - 1000 && [A TTL s] > 0}
    A RENAME copy moved
    A XLEN moved -> 300
    A XPENDING moved g -> {[2 1-0 2-0 [[a 2]]]}
    A XADD s 300-0 n 1 -> "-ERR The ID specified in XADD is equal or smaller*"
}

test "approximate trimming follows the settings, and stops at its limit" {
    add_entries s 1 350
    A XTRIM s MAXLEN ~ 251 -> 0
    A XTRIM s MAXLEN ~ 0 LIMIT 199 -> 100
    A XTRIM s MINID ~ 300 -> 100
    A CONFIG SET stream-node-max-entries 2
    add_entries small 1 500
    A XTRIM small MAXLEN ~ 0 -> 200
    A XTRIM small MAXLEN ~ 0 LIMIT 0 -> 300
    A CONFIG SET stream-node-max-entries 0 stream-node-max-bytes 0
    add_entries wide 1 5000
    A XTRIM wide MAXLEN ~ 1 -> 4096
}

test "lag is right after trimming, and unknown across a deleted entry" {
    add_entries s 1 9
    A XGROUP CREATE s g 0
    assert_equal "[group_field s entries-read] [group_field s lag]" "nil 9"
    A XREADGROUP GROUP g a COUNT 2 STREAMS s >
    assert_equal "[group_field s entries-read] [group_field s lag]" "2 7"
    A XTRIM s MAXLEN 5
    assert_equal [group_field s lag] 5
    A XREADGROUP GROUP g a COUNT 1 STREAMS s > -> {[[s [[5-0 *]]]]}
    assert_equal "[group_field s entries-read] [group_field s lag]" "5 4"
    A XDEL s 6-0
    assert_equal [group_field s lag] nil
    A XREADGROUP GROUP g a COUNT 1 STREAMS s > -> {[[s [[7-0 *]]]]}
    assert_equal "[group_field s entries-read] [group_field s lag]" "nil nil"
    A XREADGROUP GROUP g a STREAMS s >
    assert_equal "[group_field s entries-read] [group_field s lag]" "9 0"
    add_entries s 10 12
    assert_equal [group_field s lag] 3
    A XTRIM s MAXLEN 0
    assert_equal [group_field s lag] 0
}

test "a consumer is idle since it last asked, and inactive since it last got something" {
    A XGROUP CREATE s g $ MKSTREAM
    A XREADGROUP GROUP g a STREAMS s > -> nil
    assert_equal [consumer_field s inactive] -1
    add_entries s 1 1
    A XREADGROUP GROUP g a STREAMS s >
    wait_for {[consumer_field s idle] >= 30}
    A COPY s copy
    A XREADGROUP GROUP g a STREAMS s > -> nil
    set consumer [lindex [A XINFO CONSUMERS s g] 0]
    assert {[dict get $consumer idle] + 30 <= [dict get $consumer inactive]}
    assert {[consumer_field copy idle] >= 30}
}

test "only entries that have been pending for long enough are claimed" {
    add_entries s 1 30
    A XGROUP CREATE s g 0
    A XREADGROUP GROUP g a STREAMS s >
    A XCLAIM s g a 0 2-0 25-0 IDLE 900000 JUSTID
    A XPENDING s g IDLE 800000 - + 9 -> {[[2-0 a * 1] [25-0 a * 1]]}
    A XCLAIM s g b 800000 1-0 2-0 2-0 -> {[[2-0 [n 2]]]}
    A XDEL s 3-0
    A XAUTOCLAIM s g c 800000 - COUNT 2 -> {[21-0 [] [3-0]]}
    A XAUTOCLAIM s g c 800000 21-0 COUNT 2 -> {[0-0 [[25-0 [n 25]]] []]}
    A XPENDING s g -> {[29 1-0 30-0 [[a 27] [b 1] [c 1]]]}
}

test "COMMAND finds the keys of XREAD and XREADGROUP" {
    A COMMAND GETKEYS XREAD COUNT 1 STREAMS a b 0 0 -> {[a b]}
    A COMMAND GETKEYS XREADGROUP GROUP streams streams NOACK STREAMS a b > > -> {[a b]}
    A COMMAND GETKEYS XREAD STREAMS a b 0 -> -ERR
}

test "at maxmemory a stream can be read, acknowledged and trimmed, but not added to" {
    add_entries s 1 3
    A XGROUP CREATE s g 0
    A CONFIG SET maxmemory 1
    A XADD s * n 4 -> -OOM
    A XREADGROUP GROUP g a COUNT 1 STREAMS s > -> {[[s [[1-0 *]]]]}
    A XACK s g 1-0 -> 1
    A XTRIM s MAXLEN 1 -> 2
}

test "streams last through the log and a checkpoint, with their blocks" {
    store_sample_streams A
    set before [contents A]
    set blocks [dict get [A XINFO STREAM large-stream] radix-tree-keys]
    server kill
    server start
    assert_equal [contents A] $before
    A SAVE
    server restart
    assert_equal [contents A] $before
    assert_equal [dict get [A XINFO STREAM large-stream] radix-tree-keys] $blocks
}

test "a prepared delivery and a consumer that waited last through a crash" {appendfsync always} {
    A XGROUP CREATE s g $ MKSTREAM
    B XREADGROUP GROUP g waiter BLOCK 1 STREAMS s > -> nil
    add_entries s 1 2
    set id [A TXSPACE.BEGIN]
    A XREADGROUP GROUP g a STREAMS s >
    A XACK s g 1-0
    A XADD s 3-0 n 3
    A TXSPACE.PREPARE
    server kill
    server start
    A XINFO CONSUMERS s g -> {[[name waiter pending 0 idle * inactive -1]]}
    A TXSPACE.COMMIT TXN $id
    A XPENDING s g -> {[1 2-0 2-0 [[a 1]]]}
    A XLEN s -> 3
}

test "a script's changes to a stream are one commit, and it never waits" {
    A XGROUP CREATE s g $ MKSTREAM
    B XREADGROUP GROUP g b BLOCK 0 STREAMS s > -> blocks
    A EVAL {return redis.call('XREADGROUP', 'GROUP', 'g', 'a', 'BLOCK', 0, 'STREAMS', 's', '>')} \
        0 -> nil
    A EVAL "#!lua flags=rollback\nredis.call('XADD', 's', '1-1', 'n', 1) error('no')" 0 -> -ERR
    B <- blocks
    A EVAL {for n = 2, 3 do redis.call('XADD', KEYS[1], n, 'n', n) end} 1 s
    B <- {[[s [[2-0 *] [3-0 *]]]]}
}

test "a consumer that disconnects or is unblocked gets nothing" {
    A XGROUP CREATE s g $ MKSTREAM
    set id [C CLIENT ID]
    foreach client {B C D} {
        $client XREADGROUP GROUP g $client BLOCK 0 STREAMS s > -> blocks
    }
    B close
    A CLIENT UNBLOCK $id -> 1
    C <- nil
    A XADD s 1-1 n 1
    D <- {[[s [[1-1 *]]]]}
}

test "a delivery counts against the size of its transaction" {max-txn-bytes 64kb} {
    add_entries s 1 5000
    A XGROUP CREATE s g 0
    A TXSPACE.BEGIN ONERROR CONTINUE
    A XREADGROUP GROUP g a STREAMS s > -> "-ERR *max-txn-bytes*"
    A XREADGROUP GROUP g a COUNT 100 STREAMS s >
    A TXSPACE.COMMIT
    assert_equal [group_field s pending] 100
}
