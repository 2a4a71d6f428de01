# Founding a group, changing its members, and who is kept out.

source [file join [file dirname [info script]] support group.tcl]

test "a single server's data seeds a group, whose members catch up from a snapshot" {
    start_server single
    single ask SET k v
    single ask TXSPACE.WRITE jobs a FIELDS 1 n 1
    single stop
    set first [new_node [list dir [single dir] raft-election-timeout 1000]]
    set others [list [new_node] [new_node]]
    assert_refuses_to_start $first [list raft-peers [peer_list [list $first {*}$others]]] \
        "*single server's data*alone in raft-peers*"
    set nodes [found_group [list $first]]
    assert_equal [$first ask INCR n] 1
    foreach node $others {
        add_member $nodes $node
        lappend nodes $node
        assert_match [$node output] "*Loaded a snapshot*"
    }
    await_equal $nodes
    $first kill
    assert_equal [ask_leader $others MGET k n] {v 1}
    assert_refuses_to_start single {} "*belongs to a group*"
}

test "a group neither follows a Redis nor is seeded in the middle of a move" {
    start_server single [list port [set port [free_port]] replicaof "127.0.0.1 $port"]
    single stop
    set first [new_node [list dir [single dir]]]
    assert_refuses_to_start $first [list raft-peers [peer_list [list $first]]] "*middle of a move*"
    assert_refuses_to_start [new_node] {replicaof "127.0.0.1 1"} "*move into a single server first*"
    connect A [start_alone]
    A REPLICAOF 127.0.0.1 [single port] -> {-ERR *node of a group*}
}

test "a majority of the founders is enough, in any order" {
    lassign [set nodes [list [new_node] [new_node] [new_node]]] a b c
    $c start [list raft-peers [peer_list $nodes]]
    connect A $c
    A SET k v -> {-READONLY *no leader*}
    A SENTINEL GET-MASTER-ADDR-BY-NAME mymaster -> nil
    A READONLY
    A GET k -> -LOADING
    $a start [list raft-peers [peer_list [lreverse $nodes]]]
    ask_leader [list $a $c] SET k v
    $b start [list raft-peers [peer_list $nodes]]
    await_equal $nodes
    $b restart {raft-peers ""}
    await_equal $nodes
}

test "a member that lost its data is kept out until it is replaced" {
    lassign [set nodes [start_group]] leader follower victim
    set others [list $leader $follower]
    connect A $leader
    A SET k v
    await_equal $nodes
    $victim kill
    $victim wipe
    assert_refuses_to_start $victim {} "*knew this member with other data*"
    $victim wipe
    A TXSPACE.RAFT ADD [$victim raft_address] -> {-ERR *remove it first}
    A TXSPACE.RAFT REMOVE [$leader raft_address] -> {-ERR *HANDOVER first}
    A TXSPACE.RAFT REMOVE nonsense -> {-ERR *host:port}
    A TXSPACE.RAFT ADD 127.0.0.1:1 -> {-ERR no node has called*}
    wait_for {[$leader field raft_reachable_members] == 2}
    A TXSPACE.RAFT REMOVE [$follower raft_address] -> {-ERR too few*}
    A TXSPACE.RAFT REMOVE [$victim raft_address] -> OK
    assert_equal [dict size [$leader members]] 2
    add_member $others $victim
    await_equal $nodes
}

test "a member that slept through a change of members can lead the next" {
    lassign [set nodes [start_group]] leader follower sleeper
    $sleeper kill
    $leader ask SET before 1
    add_member [list $leader $follower] [set recruit [new_node {raft-election-timeout 1000}]]
    $leader ask SET after 1
    $sleeper start
    await_equal [lappend nodes $recruit]
    hand_over $nodes $sleeper
    remove_member $nodes $leader
    $sleeper ask SAVE
    $sleeper restart
    assert_equal [lsort [dict keys [$sleeper members]]] \
        [lsort [split [peer_list [without $nodes $leader]] ,]]
}

test "the last survivor, or a backup, can found a new group that the old one cannot disturb" {
    lassign [set nodes [start_group]] leader survivor
    $leader ask SET k v
    await_equal $nodes
    $survivor stop
    $survivor launch {raft-recover yes}
    assert_equal [$survivor wait] 0
    $survivor start {raft-recover no}
    assert_equal [ask_leader $survivor GET k] v
    $leader ask SET k old-group
    wait_for {[string match "*different groups*" [$survivor output]]}
    add_member [list $survivor] [set recruit [new_node]]
    await_equal [list $survivor $recruit]
    assert_equal [$survivor ask GET k] v
}

test "strangers are turned away" {
    set leader [start_alone]
    set peers [list raft-peers [$leader raft_address]]
    foreach {directives message} {
        {raft-secret barley} "*is raft-secret the same*"
        {databases 2}        "*different numbers of databases*"
    } {
        set node [new_node $directives]
        $node start $peers
        wait_for {[string match $message [$node output]]} $message
        connect A $leader
        A TXSPACE.RAFT ADD [$node raft_address] -> {-ERR no node has called*}
        A destroy
        $node stop
    }
    assert_match [$leader output] "*did not prove raft-secret*"
    set rival [new_node]
    $rival start [list raft-peers [peer_list [list $leader $rival]]]
    wait_for {[string match "*different groups*" [$rival output]]}
    assert_equal [dict size [$leader members]] 1
}

test "a caller that proves nothing gets a challenge and no more" {
    set leader [start_alone]
    set raft_port [Server new [list port [lindex [split [$leader raft_address] :] 1]]]
    set idlers [lmap - [lrepeat 40 -] {Client new $raft_port}]
    foreach idler $idlers {
        assert_match [$idler read_bytes 40] txraft*
    }
    [lindex $idlers 0] <- closed
    [lindex $idlers end] write [string repeat x 5000]
    [lindex $idlers end] <- closed
    add_member [list $leader] [new_node]
}

test "wrong settings and damaged files stop a node with a reason" {
    foreach {directives message} {
        {raft-secret ""}                 "*needs raft-secret*"
        {raft-address nowhere}           "*raft-address takes host:port*"
        {raft-address ""}                "*need raft-address*"
        {raft-peers ""}                  "*first start needs raft-peers*"
        {raft-peers 127.0.0.1:1,x}       "*raft-peers takes host:port, not 'x'*"
        {appendonly no}                  "*appendonly must be yes*"
    } {
        set node [new_node]
        assert_refuses_to_start $node [dict merge [list raft-peers [peer_list $node]] $directives] \
            $message
    }
    set node [start_alone]
    set address [$node raft_address]
    assert_refuses_to_start [new_node [list raft-address $address raft-peers $address]] {} \
        "*cannot listen on $address*"
    $node ask SET k precious
    $node ask SAVE
    $node stop
    assert_refuses_to_start $node {databases 3} "*has 16 databases*"
    assert_refuses_to_start $node {databases 16 raft-address 127.0.0.1:1} "*belongs to the member*"
    set snapshot [$node dir]/raft/txspace.checkpoint
    write_file $snapshot [string map {precious worthles} [read_file $snapshot]]
    assert_refuses_to_start $node [list raft-address $address] "*checkpoint is damaged*"
}

# The leader goes by the last greeting from that address. True if it had one.
proc add_after_its_end {leader joiner} {
    $joiner start
    $joiner ask PING
    $joiner kill
    $joiner wipe
    catch {$leader ask TXSPACE.RAFT ADD [$joiner raft_address]} reply
    expr {$reply eq "OK"}
}

test "a new node takes the place of a learner that was at its address" {
    set nodes [list [set leader [start_alone]]]
    set joiner [new_node [list raft-peers [peer_list $nodes] raft-bootstrap no]]
    wait_for {[add_after_its_end $leader $joiner]}
    assert_equal [role_of $nodes $joiner] learner
    $joiner start
    wait_for {[role_of $nodes $joiner] eq "follower"}
}
