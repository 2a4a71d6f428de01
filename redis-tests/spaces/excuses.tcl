# Errors that are the server's own trouble cost a job no attempt.

proc take_job {} {
    A TXSPACE.WRITE jobs one FIELDS 1 n 1
    B TXSPACE.BEGIN
    B TXSPACE.TAKE jobs -> {[one *]}
}

proc attempts_after_rollback {} {
    B TXSPACE.ROLLBACK -> OK
    dict get [lindex [A TXSPACE.READ jobs WITHMETA] 2] attempts
}

test "a lock that a pause keeps from coming free is no attempt" {lock-timeout 500} {
    C TXSPACE.BEGIN
    C SET k c
    take_job
    B send SET k b
    wait_for {[A info blocked_clients] == 1}
    A CLIENT PAUSE 600000 WRITE
    B <- -LOCKED
    A CLIENT UNPAUSE
    assert_equal [attempts_after_rollback] 0
}

test "without a pause it is one" {lock-timeout 0} {
    C TXSPACE.BEGIN
    C SET k c
    take_job
    B SET k b -> -LOCKED
    assert_equal [attempts_after_rollback] 1
}

test "another client's busy script is no attempt" {busy-reply-threshold 10} {
    take_job
    C send EVAL {while true do end} 0
    A until PING -> -BUSY
    B SET k b -> -BUSY
    A SCRIPT KILL -> OK
    C <- -ERR
    assert_equal [attempts_after_rollback] 0
}
