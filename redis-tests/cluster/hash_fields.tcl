# Hash fields with deadlines in a group.

source [file join [file dirname [info script]] support group.tcl]

test "followers get deadlines and removals, and a new leader goes on expiring" {
    lassign [set nodes [start_group]] leader follower
    connect A $leader
    connect B $follower
    B READONLY
    A HSET h lasting 1 early 2 late 3
    A HPEXPIREAT h 4102444800123 FIELDS 1 lasting
    A HPEXPIRE h 1 FIELDS 1 early
    B until HKEYS h -> {[lasting late]}
    wait_for {[A info expired_subkeys] == 1}
    A HPEXPIRE h 100 FIELDS 1 late
    hand_over $nodes $follower
    B HPEXPIRETIME h FIELDS 1 lasting -> {[4102444800123]}
    B HPERSIST h FIELDS 1 lasting -> {[1]}
    foreach node $nodes {
        wait_for {[string match *,subexpiry=0* [$node ask INFO keyspace]]}
    }
    B HGETALL h -> {[lasting 1]}
}
