# Many waiters, indexes or messages at once.

proc numbered {count command} {
    set commands {}
    for {set i 0} {$i < $count} {incr i} {
        lappend commands [string map [list %d $i] $command]
    }
    return $commands
}

test "indexes that were never declared do not pile up" {
    B TXSPACE.BEGIN
    B SET k 1
    A TXSPACE.SESSION NOWAIT
    A TXSPACE.WRITE s a FIELDS 1 n 1
    A pipeline [list MULTI {*}[numbered 100 {TXSPACE.INDEX s ADD f%d}] {SET k 2}]
    A EXEC -> -LOCKED
    assert_equal [llength [dict get [A TXSPACE.INFO s] automatic-indexes]] 40
    A TXSPACE.INDEX s ADD n -> 1
    A TXSPACE.INDEX s ADD n -> 0
}

test "the last of a long queue is shown the holder and those nearest to it" {
    set holder [A TXSPACE.BEGIN]
    A SET k 1
    foreach name [numbered 70 waiter%d] {
        connect $name
        lappend ids [$name TXSPACE.BEGIN LOCKTIMEOUT 600000]
        $name SET k 2 -> blocks
    }
    set blockers [dict get [lindex [A TXSPACE.TXNS] end] waiting-for]
    assert_equal $blockers [list $holder {*}[lrange [lreverse $ids] 1 63]]
}

test "takers keep their order when all have been woken in vain" {
    R TXSPACE.BEGIN
    R TXSPACE.READ s BLOCK 0 EXCLUSIVE_READ_LOCK -> blocks
    set takers [numbered 8 taker%d]
    foreach name $takers {
        connect $name
        $name TXSPACE.TAKE s BLOCK 0 -> blocks
    }
    P TXSPACE.WRITE s locked FIELDS 1 n 1
    R <- {[locked *]}
    P pipeline [numbered 8 {TXSPACE.WRITE s taker%d FIELDS 1 n 1}]
    foreach name $takers {
        $name <- "\[$name *\]"
    }
}

test "the events of one commit are bounded, and a gap shows those that were dropped" {
    set id [string repeat x [expr {1 << 20}]]
    P CONFIG SET client-output-buffer-limit "pubsub 1mb 0 0"
    H SUBSCRIBE flood
    S SUBSCRIBE events
    N pipeline [lrepeat 200 {TXSPACE.NOTIFY s flood WHERE big = 1}]
    N TXSPACE.NOTIFY s events WHERE big = 0
    P pipeline [list MULTI [list TXSPACE.WRITE s $id FIELDS 1 big 1] \
        {TXSPACE.WRITE s dropped FIELDS 1 big 0} EXEC]
    P TXSPACE.WRITE s sent FIELDS 1 big 0
    S <- {[message events @text]}
    assert_match $text {*"id":"sent"*"seq":2?}
}
