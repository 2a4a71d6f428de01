# The console on the nodes of a group.

source [file join [file dirname [info script]] support group.tcl]

test "each node shows the group, and only a leader with a majority confirms an action" {
    set nodes [lmap timeout {400 1000 1000} {
        set node [new_node [list raft-election-timeout $timeout http-actions yes \
                                 http-port [set port [free_port]]]]
        set ports($node) $port
        set node
    }]
    set leader [leader_of [found_group $nodes]]
    set followers [without $nodes $leader]
    connect A $leader
    foreach id {a b} {
        A TXSPACE.WRITE jobs $id FIELDS 1 n 1
    }
    assert_match [console_post $ports($leader) delete {space jobs filter {ID a}}] {200 *"done":1*}
    foreach follower $followers {
        set port $ports($follower)
        wait_for {[json_values [console_get $port jobs {space jobs}] id] eq "b"}
        set report [console_get $port server]
        assert_equal [lsort [json_values $report role]] {follower follower leader}
        assert_equal [json_values $report leader] [$leader client_address]
        foreach action {delete pause} {
            assert_match [console_post $port $action {space jobs}] *READONLY*
        }
    }
    foreach follower $followers {
        $follower kill
    }
    set port $ports($leader)
    A send TXSPACE.WRITE other c FIELDS 1 n 1
    assert_match [console_get $port server] "200 *"
    assert {[regexp {^503 |READONLY} [console_post $port delete {space jobs}]]}
    wait_for {[json_values [console_get $port server] isFollower] eq "true"}
    wait_for {[string match "200 *" [set jobs [console_get $port jobs {space jobs}]]]}
    assert_equal [json_values $jobs id] b
}

test "a leader that is cut off confirms no action, even one that changes nothing" {
    set nodes [list [new_node] [new_node]]
    foreach node $nodes {
        set ports($node) [free_port]
        $node start [list raft-peers [peer_list $nodes] http-port $ports($node) http-actions yes]
    }
    set leader [leader_of $nodes]
    $leader ask TXSPACE.WRITE jobs a FIELDS 1 n 1
    [without $nodes $leader] kill
    assert {[regexp {^503 |READONLY} \
            [console_post $ports($leader) delete {space jobs filter {ID b}}]]}
}
