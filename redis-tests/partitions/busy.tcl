# A partition that becomes busy with a script in the middle of a router's work.

source [file join [file dirname [info script]] support partitions.tcl]

proc make_busy {partition} {
    $partition ask CONFIG SET busy-reply-threshold 5
    connect S $partition
    connect T $partition
    S send EVAL {while true do end} 0
    T until DBSIZE -> -BUSY
}

proc end_script {} {
    T SCRIPT KILL -> OK
    S <- -ERR
}

foreach is_in_txn {0 1} subject {"an MSET" "a command of a transaction"} {
    test "$subject whose commit point is busy at its end leaves nothing behind" [string map \
        [list IS_IN_TXN $is_in_txn] {
        start_partitions
        begin_at A {{c}}
        A SET c 0
        if {IS_IN_TXN} {
            begin_at B {{b}}
            B SET c 1 -> blocks
        } else {
            B MSET b 1 c 1 -> blocks
        }
        make_busy p1
        A TXSPACE.COMMIT
        B <- -BUSY
        end_script
        B MGET b c -> [expr {IS_IN_TXN ? "-TXABORTED" : {[nil 0]}}]
        if {IS_IN_TXN} {
            B TXSPACE.ROLLBACK
        }
        await_no_transactions p1 p2
        B MSET b 2 c 2 -> OK
    }]
}

test "BUSY fails a detached transaction, and tokens still grow" {
    start_partitions
    set id [begin_at A {{b}} DETACHED]
    A TXSPACE.WITH $id SET b 1
    begin_at B {{b}}
    begin_at C {{a}}
    make_busy p1
    A TXSPACE.WITH $id SET c 1 -> -BUSY
    set token [C TXSPACE.LOCK a EXCLUSIVE]
    end_script
    A TXSPACE.COMMIT TXN $id -> -TXABORTED
    B TXSPACE.LOCK b EXCLUSIVE -> {>$token}
}

test "a transaction that has lost its commit point cannot commit, though that was busy" {
    with_gates {
        set id [begin_at A {{b}} DETACHED]
        A TXSPACE.WITH $id SET b 1
        g1 shut_at before ENTER
        A send TXSPACE.WITH $id SET c 1
        wait_for {[g1 is_shut]}
        make_busy p1
        g1 cut
        A <- -UNAVAILABLE
        A until GET b -> -BUSY
        end_script
        A TXSPACE.COMMIT TXN $id -> -TXABORTED
    }
}

test "a command that is still arriving as the script ends does not run outside its transaction" {
    with_gates {
        begin_at A {{b}}
        make_busy p2
        g2 shut_at before LAST
        A send MSET c [string repeat x 400000] {{c}2} LAST
        wait_for {[g2 is_shut]}
        T DBSIZE -> -BUSY
        end_script
        g2 open
        A <- -BUSY
        A TXSPACE.ROLLBACK
        A DBSIZE -> 0
    }
}
