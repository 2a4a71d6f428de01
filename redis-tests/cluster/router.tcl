# A group as a partition.

source [file join [file dirname [info script]] support group.tcl]
source [source_path redis-tests/partitions/support/partitions.tcl]
skip_without_replication

foreach {how injury} {dies kill "stands still" {signal STOP}} {
    test "a router follows the leader when that $how" [string map [list INJURY $injury] {
        set nodes [start_group]
        start_router server [list group [lreverse $nodes] single [start_server single]] \
            {partition-timeout 15000}
        A MSET a 1 b 1
        set prepared [begin_at A {{a}}]
        A MSET {{a}2} 2 {{b}2} 2
        A TXSPACE.PREPARE
        set open [begin_at A {{a}}]
        A MSET a lost b lost
        [leader_of $nodes] INJURY
        B GET b -> 1
        A until TXSPACE.WITH $open GET a -> -TXABORTED
        A TXSPACE.COMMIT -> -TXABORTED
        B TXSPACE.COMMIT TXN $prepared -> OK
        B MGET a b {{a}2} {{b}2} -> {[1 1 2 2]}
    }]
}

source [source_path redis-tests/partitions/support/moves.tcl]

test "a move goes on when the leader of its target dies, and then that of its source" {
    set nodes [start_group]
    start_router server [list single [start_server single]] {partition-timeout 15000}
    fill A 20000
    A TXSPACE.PARTITION ADD group {*}[lmap node $nodes {address_of $node}] -> OK
    set leader [leader_of $nodes]
    wait_for {[string match *part|stage* [$leader ask INFO commandstats]]}
    $leader kill
    await_rest
    $leader start
    assert_equal [listed slots] {single 8192 group 8192}
    set leader [leader_of $nodes]
    begin_at T {{a}}
    T SET a 1
    A TXSPACE.PARTITION REMOVE group -> OK
    wait_for {[dict get [listed slots] group] < 8192}
    $leader kill
    await_rest
    assert_equal [listed keys] {single 20000}
    assert_filled A 20000
}

test "commands that wait at a leader follow it when it resigns" {
    lassign [set nodes [start_group]] leader successor
    start_router server [list group $nodes single [start_server single]] {partition-timeout 15000}
    A TXSPACE.DEFINE s PARTITIONED
    begin_at T {{b}}
    T SET b 1
    B BLPOP {{b}list} 0 -> blocks
    C EVAL {return redis.call('incr', KEYS[1])} 1 b -> blocks
    D TXSPACE.TAKE s BLOCK 0 -> blocks
    begin_at U {{b}}
    U GET b -> blocks
    hand_over $nodes $successor
    C <- 1
    assert {[catch {U read} problem] && [regexp {TXABORTED|UNAVAILABLE} $problem]}
    A RPUSH {{b}list} x
    B <- {[* x]}
    A TXSPACE.WRITE s b FIELDS 1 n 1
    D <- {[b *]}
}

test "a router awaits the refusals that a leader holds back as it resigns" {
    set gate [scratch_path gate]
    set nodes [start_gated_pair $gate 1000]
    set leader [leader_of $nodes]
    start_router server [list group $nodes] {partition-timeout 15000}
    begin_at T b
    T SET b 1
    A INCR b -> blocks
    write_file $gate ""
    try {
        [Client new $leader] send TXSPACE.RAFT HANDOVER
        await_output ::server "*has ceased to lead*"
    } finally {
        file delete $gate
    }
    A <- 1
}
