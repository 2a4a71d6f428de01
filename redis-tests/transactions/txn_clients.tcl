# What a client sees of transactions beyond single replies: pipelines, and who is in its way.

test "a pipelined transaction with an error commits nothing" {
    A SET text hello
    set replies [A pipeline {TXSPACE.BEGIN {SET a 1} {INCR text} {SET b 1} TXSPACE.COMMIT}]
    assert_match [lrange $replies 1 end] {OK {-ERR *} {-TXABORTED *} {-TXABORTED *}}
    A EXISTS a b -> 0
}

test "commands pipelined behind a suspended one run after it" {
    H TXSPACE.BEGIN
    H SET k 1
    A write [encode_command {INCR k}][encode_command {SET after 1}]
    A <- blocks
    B EXISTS after -> 0
    H TXSPACE.COMMIT
    A <- 2
    A <- OK
}

test "what is pipelined behind a suspended command is dropped with its connection" {
    A write [encode_command {TXSPACE.TAKE s BLOCK 0}][encode_command {SET after 1}]
    A <- blocks
    A close
    B TXSPACE.WRITE s 1 FIELDS 1 v 1
    B EXISTS s after -> 1
}

test "LOCKED, DEADLOCK and TXNS name the other transaction" {
    set first [A TXSPACE.BEGIN]
    set second [B TXSPACE.BEGIN]
    A SET a 1
    B SET b 1
    C TXSPACE.READ a NOWAIT -> "-LOCKED *$first*"
    A GET b -> blocks
    foreach txn [C TXSPACE.TXNS] {
        dict set waits [dict get $txn id] [dict get $txn waiting-for]
    }
    assert_equal $waits [dict create $first $second $second {}]
    B GET a -> "-DEADLOCK *$first*"
    B GET a -> "-TXABORTED *deadlock*"
}

test "STATUS remembers outcomes after many more transactions" {
    set committed [A TXSPACE.BEGIN]
    A TXSPACE.COMMIT
    set aborted [A TXSPACE.BEGIN]
    A TXSPACE.ROLLBACK
    A pipeline [lrepeat 5000 TXSPACE.BEGIN TXSPACE.ROLLBACK]
    A TXSPACE.STATUS $committed -> committed
    A TXSPACE.STATUS $aborted -> aborted
    A TXSPACE.WITH $aborted GET k -> -TXABORTED
}
