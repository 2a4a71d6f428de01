# Crashes and pauses at random moments, under load and while slots move.

source [file join [file dirname [info script]] support random_faults.tcl]

test "partitions keep their promises" {
    survive_in_partitions {{kill router} {kill partition} {pause_and_kill leader} {pause router}}
}

test "a fourth partition is added and the first removed, with no error but deadlocks" {
    open_bank calm {}
    with_logs "while slots move" {
        begin_adding
        await_move
        begin_removing p1
        await_move
    }
    assert_equal [dict keys [listed slots]] {p2 p3 p4}
    close_bank "no faults"
}
