# What the leader chose for a job is what its successor shows.

source [file join [file dirname [info script]] support group.tcl]

proc shown {client space field} {
    lmap entry [lindex [$client TXSPACE.BROWSE $space 0] 1] {dict get [lindex $entry 2] $field}
}

test "reasons, sources and jittered backoffs outlast a failover" {
    lassign [set nodes [start_group]] leader
    connect A $leader
    A TXSPACE.DEFINE jobs BACKOFF 600000 600000 JITTER MAXATTEMPTS 9 DEADLETTER dead
    foreach terms {{DEAD REASON poison} {REASON busy}} {
        A pipeline [lrepeat 3 {TXSPACE.WRITE jobs * FIELDS 1 n 1}]
        A TXSPACE.BEGIN
        A TXSPACE.TAKE jobs COUNT ALL
        A TXSPACE.ROLLBACK {*}$terms
    }
    A until TXSPACE.COUNT dead -> 3
    set dues [shown A jobs due]
    set times [shown A jobs failed-at]
    $leader kill
    connect B [leader_of [without $nodes $leader]]
    set shifts [lmap old $dues new [shown B jobs due] {expr {$old - $new}}]
    assert_equal [llength [lsort -unique $shifts]] 1
    assert_equal [shown B jobs failed-at] $times
    assert_equal [shown B dead reason] {poison poison poison}
    assert_equal [shown B dead source] {jobs jobs jobs}
    assert_equal [dict get [B TXSPACE.INFO jobs] backoff-jitter] 1
}

test "a pause, a rate and the turns of groups outlast a failover" {
    lassign [set nodes [start_group]] leader
    connect A $leader
    A TXSPACE.DEFINE jobs GROUPBY g LIMIT 2 FAIR RATE 3 600000
    foreach {id group} {a1 a a2 a a3 a b1 b} {
        A TXSPACE.WRITE jobs $id FIELDS 1 g $group
    }
    A TXSPACE.PAUSE jobs -> 1
    $leader kill
    connect B [leader_of [without $nodes $leader]]
    B TXSPACE.TAKE jobs -> nil
    B TXSPACE.RESUME jobs -> 1
    foreach id {a1 b1 a2} {
        B TXSPACE.TAKE jobs -> {[$id *]}
    }
    B TXSPACE.TAKE jobs -> nil
}
