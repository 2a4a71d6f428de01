# What a prepared transaction does besides plain writes reaches the next leader too.

source [file join [file dirname [info script]] support group.tcl]

test "a refill, a raised version and a spliced string outlast the leader" {
    lassign [set nodes [start_group]] leader
    connect A $leader
    foreach key {refilled old renamed} {
        A TXSPACE.WRITE $key 1 FIELDS 1 a 1
    }
    A EXPIRE refilled 1000
    A PFADD visitors a b c
    set txn [A TXSPACE.BEGIN]
    A TXSPACE.TAKE refilled
    A TXSPACE.WRITE refilled 2 FIELDS 1 a 2
    A RENAME old renamed
    A PFADD visitors d e
    set reads {{TTL refilled} {TXSPACE.READ renamed WITHMETA} {GET visitors}}
    set before [A pipeline $reads]
    A TXSPACE.PREPARE
    $leader kill
    connect B [leader_of [without $nodes $leader]]
    B TXSPACE.COMMIT TXN $txn -> OK
    assert_equal [B pipeline $reads] $before
    assert_equal [lindex $before 0] -1
}
