# A partition is added and another removed under transfers and job cycles, through two routers.

source [file join [file dirname [info script]] support moves.tcl]

set ACCOUNTS 40
set WORKERS {B C D E F G}

proc account {} {
    string cat account: [expr {int(rand() * $::ACCOUNTS)}]
}

# The requests of one transaction, or of one atomic command. Locks are taken in one order.
proc next_work {queue} {
    lassign [lsort [list [account] [account]]] first second
    set transfer [list [list DECRBY $first 7] [list INCRBY $second 7]]
    set job [incr ::jobs]
    set cycle [list [list TXSPACE.TAKE $queue BLOCK 5000] [list INCR "done:$queue"]]
    set write [list TXSPACE.WRITE $queue $job FIELDS 1 n $job]
    switch [expr {$job % 3}] {
        0 {list $write TXSPACE.BEGIN {*}$cycle {*}$transfer TXSPACE.COMMIT}
        1 {list $write TXSPACE.BEGIN {*}$cycle TXSPACE.COMMIT MULTI {*}$transfer EXEC}
        2 {list $write TXSPACE.BEGIN {*}$cycle TXSPACE.COMMIT [list MGET {*}$::accounts]}
    }
}

# An error reply fails the test.
proc work_one_round {} {
    foreach worker $::WORKERS {
        set work($worker) [next_work jobs:$worker]
        $worker write [join [lmap request $work($worker) {encode_command $request}] ""]
    }
    foreach worker $::WORKERS {
        foreach request $work($worker) {
            set reply [$worker read]
            if {[lindex $request 0] eq "TXSPACE.TAKE"} {
                assert {![dict exists $::taken [lindex $reply 0]]}
                dict set ::taken [lindex $reply 0] 1
            } elseif {[lindex $request 0] eq "MGET"} {
                assert_equal [tcl::mathop::+ {*}$reply] 0
            }
        }
    }
}

test "nothing is lost, and nobody sees an error" {
    expr {srand(20)}
    lassign {0 {}} ::jobs ::taken
    set ::accounts [lmap n [numbers $::ACCOUNTS] {string cat account: $n}]
    start_router other [start_partitions]
    foreach worker {E F G} {
        connect $worker other
    }
    A MSET {*}[concat {*}[lmap account $::accounts {list $account 0}]]
    A TXSPACE.DEFINE jobs:B PARTITIONED
    A TXSPACE.DEFINE jobs:E PARTITIONED
    fill A 6000
    fill_parts ballast 300 p1 p2 p3
    start_server p4
    foreach change [list [list ADD p4 [address_of p4]] {REMOVE p1} {REMOVE p2}] {
        work_one_round
        A TXSPACE.PARTITION {*}$change -> OK
        wait_for {[work_one_round; expr {1 ni [dict values [listed moving]]}]}
    }
    p1 stop
    p2 stop
    work_one_round
    assert_equal [dict size $::taken] $::jobs
    set done [A MGET {*}[lmap worker $::WORKERS {string cat done:jobs: $worker}]]
    assert_equal [tcl::mathop::+ {*}$done] $::jobs
    assert_equal [tcl::mathop::+ {*}[A MGET {*}$::accounts]] 0
    assert_equal [count_parts ballast p3 p4] 300
    assert_filled A 6000
    await_no_transactions p3 p4
}
