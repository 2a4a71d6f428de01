# Every release opens the data directories in fixtures/. In each, the same data is in database 0 by
# way of the checkpoint, and in database 1 by way of the log. See fixtures/make.tcl.

set deadline 4102444800000
set century 3155760000000

proc check_keys {} {
    assert_equal [lsort [A KEYS *]] [lsort {
        string expiring gap long list hash set zset new-name
        optimistic unlocked kept jobs dead notes committed
    }]
    assert_equal [A MGET string expiring gap long new-name committed] \
        [list "two\0\r\nlines\xff" text \0\0x [string repeat 0123456789 2000] renamed 1]
    A LRANGE list 0 -1 -> {[replaced inserted b c d]}
    A HGETALL hash -> {[a 1 "" empty]}
    assert_equal [lsort [A SMEMBERS set]] {1 2 word}
    A ZRANGE zset 0 -1 WITHSCORES -> {[low -inf tenth 0.1 three 3]}
    foreach key [A KEYS *] {
        A PEXPIRETIME $key -> [expr {$key in {expiring list jobs} ? $::deadline : -1}]
    }
}

proc check_settings {space expected} {
    set info [A TXSPACE.INFO $space]
    assert_equal [dict merge $info $expected] $info
}

proc check_spaces {} {
    check_settings optimistic {entries 0 locking OPTIMISTIC granularity ENTRY}
    check_settings unlocked {entries 0 locking NONE granularity SPACE}
    check_settings kept {entries 0 indexes {}}
    check_settings jobs [list entries 5 locking PESSIMISTIC groupby owner \
        backoff-min-ms $::century backoff-max-ms [expr {2 * $::century}] maxattempts 2 \
        deadletter dead indexes {{owner n}}]
    set version [A HGET notes version]
    A TXSPACE.READ jobs COUNT ALL WITHMETA -> {[
        [z [owner z n 2] [version $version attempts 0 ttl -1]] [a [owner a n 1] *]
    ]}
    A TXSPACE.READ jobs ID retried WITHMETA -> {[* * [version * attempts 1 ttl -1]]}
    A TXSPACE.READ jobs ID timed WITHMETA -> {[* * [version * attempts 0 ttl @ttl]]}
    assert {$ttl < $::century && $ttl > $::century / 2}
    A DEL dead
    A TXSPACE.READ dead WITHMETA BLOCK 0 -> {[doomed * [version * attempts 2 ttl -1]]}
    A TXSPACE.WRITE jobs * FIELDS 1 n 1 -> {>$version}
}

proc check_transactions {} {
    foreach outcome {committed aborted prepared} {
        A TXSPACE.STATUS [A HGET notes $outcome] -> $outcome
    }
    assert_equal [dict get [lindex [A TXSPACE.TXNS] 0] name] payment
    A DEL prepared -> -LOCKED
    A TXSPACE.TAKE pending ID entry -> -LOCKED
    A TXSPACE.COMMIT TXN [A HGET notes prepared] -> OK
    S <- {[message channel plain]}
    S <- {[smessage shard sharded]}
    A GET prepared -> 1
    A TXSPACE.READ pending -> nil
    A TXSPACE.READ pending ID entry WITHMETA -> {[entry [n 1] [version * attempts 0 ttl @ttl]]}
    assert {$ttl <= $::century && $ttl > $::century - 100000}
}

foreach fixture [glob -type d -directory [source_path redis-tests/fixtures] *] {
    test "[file tail $fixture] opens, and holds all that was put in it" [list apply {fixture {
        assert_match [run_program [build_path txspace-check] $fixture] "0 *is sound*"
        file copy $fixture [set copy [scratch_path data]]
        start_server server [list dir $copy lock-timeout 0]
        assert {![string match *Trimmed* [server output]]}
        S SUBSCRIBE channel
        S SSUBSCRIBE shard
        foreach database {0 1} {
            A SELECT $database
            check_keys
            check_spaces
            check_transactions
        }
        assert_equal [regexp -all -inline {db\d+} [A INFO keyspace]] {db0 db1}
    }} $fixture]
}
