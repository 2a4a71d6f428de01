# How a group begins, and that two histories never mix.

source [file join [file dirname [info script]] support group.tcl]

proc new_founders {{directives {}}} {
    set nodes [lmap - {a b c} {new_node $directives}]
    list $nodes [list raft-peers [peer_list $nodes]]
}

test "a wiped founder and a late one make another group, which never mixes with the first" {
    lassign [new_founders] nodes peers
    lassign $nodes a b c
    $a start $peers
    $b start $peers
    ask_leader [list $a $b] SET first 1
    set first_group [$a field raft_group]
    $a kill
    $b kill
    $b wipe
    $b start
    $c start $peers
    ask_leader [list $b $c] SET second 2
    $a start
    foreach node $nodes {
        wait_for {[string match "*different groups*" [$node field raft_network_problem]]}
    }
    # It may have heard only from the other so far.
    await_output $a "*Turned away the node at [$b raft_address]*"
    assert_match [$a output] "*Set 'raft-bootstrap no'*"
    assert_match [$b field raft_network_problem] "*export them with txspace-check*replication.md"
    assert_equal [$a field raft_group] $first_group
    assert {[$b field raft_group] ne $first_group}
    assert_equal [count_lines $a "*Turned away the node at [$b raft_address]*"] 1
    connect A [leader_of [list $b $c]]
    A TXSPACE.RAFT HANDOVER [$a raft_address] -> {-ERR *cannot be reached*}
    A TXSPACE.RAFT ADD [$a raft_address] -> {-ERR no node has called*}
    A MGET first second -> {[nil 2]}
    assert_equal [$a field raft_leader] ""
    $a stop
    $a launch {raft-recover yes}
    assert_equal [$a wait] 0
    $a start {raft-recover no}
    assert_equal [ask_leader $a MGET first second] {1 nil}
}

test "with raft-bootstrap no, blank nodes found nothing, and the first group goes on" {
    lassign [new_founders] nodes peers
    lassign $nodes a b c
    $a start $peers
    $b start $peers
    ask_leader [list $a $b] SET first 1
    $a stop
    $b stop
    set blanks [list $c [new_node [list raft-address [$b raft_address]]]]
    foreach node $blanks {
        $node start [list {*}$peers raft-bootstrap no raft-election-timeout 100]
        await_output $node "*Waiting to join a group*"
    }
    # The time that founders would take, and as much again.
    after 600
    assert_equal [lmap node $blanks {$node field raft_group}] {{} {}}
    [lindex $blanks 1] stop
    $a start
    $b start
    change_members $nodes {[$c field raft_role] eq "follower"} ADD [$c raft_address]
    await_equal $nodes
    assert_equal [ask_leader $nodes GET first] 1
}

test "a late founder that is wiped does not pass for itself with a member that never met it" {
    lassign [new_founders {raft-election-timeout 150}] nodes peers
    lassign $nodes a b c
    $a start $peers
    $b start $peers
    hand_over [list $a $b] $a
    $c start $peers
    await_followers $nodes
    await_stored $nodes
    $b kill
    ask_leader [list $a $c] SET k precious
    $a kill
    $c kill
    $c wipe
    $b start
    $c launch
    wait_for {[string match "*knew this member with other data*" [$c output]]}
    assert_equal [$c wait] 1
    assert {![$b leads]}
    $a start
    assert_equal [ask_leader [list $a $b] GET k] precious
}

test "a founder that comes while the group has no leader waits for its seat" {
    lassign [new_founders {raft-election-timeout 100}] nodes peers
    lassign $nodes a b c
    $a start $peers
    $b start $peers
    ask_leader [list $a $b] SET k v
    $a kill
    wait_for {![$b leads]}
    $c start $peers
    # Several elections' time.
    after 600
    assert_equal [list [$b leads] [$c field raft_group]] {0 {}}
    $a start
    await_followers $nodes
    await_equal $nodes
}

test "a wiped node that once founded alone stops when its group calls" {
    set first [start_alone]
    add_member [list $first] [new_node]
    $first kill
    $first wipe
    assert_refuses_to_start $first {} "*knew this member with other data*"
}

test "each founding draws a new group" {
    set node [start_alone]
    set group [$node field raft_group]
    $node restart
    assert_equal [$node field raft_group] $group
    $node stop
    $node wipe
    $node start
    assert {[[leader_of $node] field raft_group] ni [list $group ""]}
}

test "founders that disagree about who they are say so" {
    lassign [new_founders] nodes peers
    lassign $nodes a b
    $a start $peers
    $b start [list raft-peers [peer_list [list $a $b]]]
    await_output $a "*founders need the same raft-peers*"
    assert_equal [$a field raft_group] ""
}
