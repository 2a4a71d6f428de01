# Each node has its own users, but the group knows whose a transaction is.

source [file join [file dirname [info script]] support group.tcl]

test "transactions keep their users through a failover" {
    lassign [set nodes [start_group]] leader
    foreach node $nodes {
        foreach user {u v} {
            $node ask ACL SETUSER $user on >pw ~* +@all -@admin
        }
    }
    connect A $leader
    A AUTH u pw
    foreach {name ending} {committed COMMIT prepared PREPARE} {
        set $name [A TXSPACE.BEGIN]
        A SET $name 1
        A TXSPACE.$ending
    }
    $leader kill
    set successor [leader_of [without $nodes $leader]]
    foreach {client user} {B u C v} {
        connect $client $successor
        $client AUTH $user pw
    }
    C TXSPACE.STATUS $committed -> unknown
    C TXSPACE.ROLLBACK TXN $prepared -> -NOTXN
    B TXSPACE.STATUS $committed -> committed
    B TXSPACE.COMMIT TXN $prepared -> OK
}
