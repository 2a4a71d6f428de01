# A pipeline that goes to several partitions keeps its order.

source [file join [file dirname [info script]] support partitions.tcl]

proc write_all {client args} {
    $client write [join [lmap words $args {encode_command $words}] ""]
}

test "reads of many partitions get their own replies" {
    start_partitions
    for {set i 0} {$i < 700} {incr i} {
        lappend writes [list SET k$i $i]
        lappend reads [list GET k$i]
        lappend values $i
    }
    A pipeline $writes
    foreach round {1 2 3} {
        assert_equal [A pipeline $reads] $values
    }
    assert_equal [A pipeline {{GET a} {GET b} {SET a 1} {GET c} {GET a}}] {nil nil OK nil 1}
}

test "reads go to all partitions at once, but nobody sees a write and then misses an earlier one" {
    with_gates {
        start_router other $partitions
        connect W other
        W MSET b old c old
        foreach round {1 2} {
            A pipeline {{GET b} {GET c}}
        }
        p2 ask CONFIG RESETSTAT
        g1 shut_at before GET
        write_all A {GET b} {GET c}
        wait_for {[string match *keyspace_hits:1* [p2 ask INFO stats]]}
        W SET c new
        W SET b new
        g1 open
        A <- new
        A <- new
    }
}

test "a write does not pass one that waits for a lock" {
    start_partitions
    B TXSPACE.BEGIN
    B SET a 0
    write_all A {SET a 1} {SET b 1} {GET c} {GET a}
    A <- blocks
    C GET b -> nil
    B SET c 2
    B TXSPACE.COMMIT
    foreach reply {OK OK 2 1} {
        A <- $reply
    }
}

test "reads on both sides of a lost partition get their replies" {
    start_partitions {partition-timeout 1000}
    A MSET a 1 b 2 c 3
    p2 signal STOP
    write_all A {GET b} {GET c} {GET a}
    A <- 2
    A <- -UNAVAILABLE
    A <- 1
    p2 signal CONT
}
