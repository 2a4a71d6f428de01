# PARTITIONED spaces while slots move, and with many workers.

source [file join [file dirname [info script]] support moves.tcl]

test "a cursor and a blocked take outlast the moves of slots" {
    start_partitions {} {} 2
    A TXSPACE.DEFINE s PARTITIONED
    A pipeline [concat MULTI [lmap n [numbers 120] {list TXSPACE.WRITE s $n FIELDS 1 n $n}] EXEC]
    B TXSPACE.TAKE s WHERE n = late BLOCK 0 -> blocks
    begin_at T {{b}}
    T TXSPACE.TAKEANY 2 t s WHERE n = later BLOCK 0 -> blocks
    lassign {0 {} 0} cursor seen pages
    while 1 {
        lassign [A TXSPACE.SCAN s $cursor COUNT 7] cursor page
        lappend seen {*}[lmap entry $page {lindex $entry 0}]
        if {$cursor == 0} break
        if {[incr pages] == 4} {add_partition p3}
        if {$pages == 9} {remove_partition p2}
    }
    assert_equal [lsort -integer $seen] [numbers 120]
    foreach client {B T} value {late later} {
        while {[A TXSPACE.PARTITION OF [incr pages]x] ne "p3"} {}
        A TXSPACE.WRITE s ${pages}x FIELDS 1 n $value
        $client <- *
    }
    T TXSPACE.COMMIT
    A TXSPACE.COUNT s -> 120
}

foreach command {
    {TXSPACE.TAKE s BLOCK 0} {TXSPACE.TAKE s ORDERBY n BLOCK 0}
    {TXSPACE.TAKE s IF_EXISTS BLOCK 0} {TXSPACE.TAKEANY 3 a s b ORDERBY n BLOCK 0}
    {TXSPACE.TAKE s SERIALIZABLE BLOCK 0} {BLPOP a b c 0}
} {
    test "each job goes to one of the workers that send $command" \
            [string map [list @take $command] {
        start_router other [start_partitions]
        A TXSPACE.DEFINE s PARTITIONED
        foreach worker {W1 W2 W3 W4 W5 W6} router {server other server other server other} {
            connect $worker $router
            foreach n [numbers 10] {$worker send @take}
        }
        foreach n [numbers 60] {
            if {[lindex {@take} 0] eq "BLPOP"} {
                A send RPUSH [lindex {a b c} [expr {$n % 3}]] $n
            } else {
                A send TXSPACE.WRITE s * FIELDS 1 n $n
            }
        }
        foreach worker {W1 W2 W3 W4 W5 W6} {
            foreach n [numbers 10] {lappend done [lindex [$worker read] end end end]}
        }
        assert_equal [lsort -integer $done] [numbers 60]
    }]
}

test "a write that waits in a part as its last slots leave goes to another" {
    with_gates {
        start_router other $partitions
        A TXSPACE.DEFINE s PARTITIONED
        other signal STOP
        stop_removal_at {g1 before SWITCH g2 before MAP g1 before SWITCH}
        other signal CONT
        connect B other
        # Writes go to each part in turn, so they stop at p1.
        B write [string repeat [encode_command {TXSPACE.WRITE s * FIELDS 1 n 1}] 6]
        wait_for {[regexp {blocked_clients:1} [other ask INFO clients]] ||
                  [count_parts s p2 p3] >= 4}
        g1 open
        foreach n [numbers 6] {
            B <- *
        }
        await_rest
        B TXSPACE.COUNT s -> 6
    }
}
