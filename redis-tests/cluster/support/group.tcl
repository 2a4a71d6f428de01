# Groups of servers. A group is a list of nodes.

oo::define Server {
    method raft_address {} {
        dict get $directives raft-address
    }

    method client_address {} {
        return [my host]:[my port]
    }

    method field {name} {
        regexp -line "^$name:(.*)\r" [my ask INFO replication] -> value
        return $value
    }

    method leads {} {
        expr {![catch {my ask ROLE} role] && [lindex $role 0] eq "master"}
    }

    # A dictionary from each member's raft address to its fields.
    method members {} {
        concat {*}[lmap member [my ask TXSPACE.RAFT MEMBERS] {
            list [dict get $member address] $member
        }]
    }

    # All that a follower or the leader has in database 0, as text.
    method contents {} {
        set client [Client new [self]]
        try {
            $client READONLY
            lmap key [lsort [$client KEYS *]] {
                list $key [switch [$client TYPE $key] {
                    txspace {$client TXSPACE.READ $key COUNT ALL WITHMETA READ_COMMITTED}
                    default {$client DUMP $key}
                }]
            }
        } finally {
            $client destroy
        }
    }

    method wipe {} {
        file delete -force [my dir]
    }
}

proc skip_without_replication {} {
    if {[string match "*no replication*" [run_program $::suite::server_program \
            --port [free_port] --dir [scratch_path data] --raft-address none]]} {
        skip "this build has no replication"
    }
}

# A node that is not started, and has no peers yet.
proc new_node {{directives {}}} {
    Server new [dict merge [list raft-address 127.0.0.1:[free_port] raft-secret sesame] $directives]
}

proc peer_list {nodes} {
    join [lmap node $nodes {$node raft_address}] ,
}

proc found_group {nodes} {
    foreach node $nodes {
        $node start [list raft-peers [peer_list $nodes]]
    }
    await_followers $nodes
    await_stored $nodes
    return $nodes
}

# Starts a group, and returns it with its leader first. One node is quick to call an election, and
# the others wait long enough for a busy machine not to cause one.
proc start_group {{directives {}} {size 3}} {
    set nodes [lmap timeout [list 400 {*}[lrepeat [expr {$size - 1}] 1000]] {
        new_node [dict merge [list raft-election-timeout $timeout] $directives]
    }]
    set leader [leader_of [found_group $nodes]]
    list $leader {*}[without $nodes $leader]
}

proc without {nodes args} {
    lmap node $nodes {
        if {$node in $args} continue
        set node
    }
}

proc leader_of {nodes} {
    wait_for {[set leader [lindex [lmap node $nodes {
        if {![$node leads]} continue
        set node
    }] 0]] ne ""} "a leader"
    return $leader
}

# For a command that may run twice. On a busy machine the lead can pass on at any moment.
proc ask_leader {nodes args} {
    wait_for {![catch {[leader_of $nodes] ask {*}$args} reply] ||
              ![regexp {got (closed|-READONLY)} $reply] && [fail $reply]} "a leader to take $args"
    return $reply
}

proc await_followers {nodes} {
    foreach node $nodes {
        wait_for {[$node field raft_leader] eq [[leader_of $nodes] client_address]} \
            "every node to know the leader"
    }
}

# Returns once the nodes have on disk all that the leader has now, changes of members included.
proc await_stored {nodes} {
    set goal [[leader_of $nodes] field raft_last_log_index]
    foreach node $nodes {
        wait_for {![catch {dict get [[leader_of $nodes] members] [$node raft_address] index} index]
                  && $index >= $goal} "every node to store the leader's log"
    }
}

proc await_equal {nodes} {
    foreach node $nodes {
        wait_for {![catch {expr {[$node contents] eq [[leader_of $nodes] contents]}} equal] &&
                  $equal} "the replicas to be equal"
    }
}

# Repeats a change of members until whoever leads takes it. If `condition` comes true first, an
# attempt that got no reply has had its effect.
proc change_members {nodes condition args} {
    wait_for {![catch {uplevel 1 [list expr $condition]} is_done] && $is_done ||
              ![catch {[leader_of $nodes] ask TXSPACE.RAFT {*}$args}]} "TXSPACE.RAFT $args"
}

proc role_of {nodes node} {
    set members [[leader_of $nodes] members]
    if {[dict exists $members [$node raft_address]]} {
        dict get $members [$node raft_address] role
    }
}

proc remove_member {nodes node} {
    change_members $nodes {[role_of $nodes $node] eq ""} REMOVE [$node raft_address]
}

# Starts a node with an empty directory, and returns once it has a vote.
proc add_member {nodes node} {
    $node start [list raft-peers [peer_list $nodes]]
    change_members $nodes {[role_of $nodes $node] ne ""} ADD [$node raft_address]
    wait_for {![catch {role_of [list {*}$nodes $node] $node} role] && $role in {follower leader}} \
        "the new member to get a vote"
    await_stored [list {*}$nodes $node]
}

proc hand_over {nodes successor} {
    wait_for {[$successor leads] ||
              ![catch {[leader_of $nodes] ask TXSPACE.RAFT HANDOVER [$successor raft_address]}] &&
              [$successor leads]} "a handover"
    await_followers $nodes
}

proc assert_refuses_to_start {node changes message} {
    $node launch $changes
    assert_equal [$node wait] 1
    assert_match [$node output] $message
}

proc start_alone {{directives {}}} {
    leader_of [found_group [list [new_node $directives]]]
}

# Starts a node through another program, whose words come first.
proc start_under {node wrapper {changes {}}} {
    under $wrapper {$node start $changes}
}

# Two founders, whose syncs stand still while there is an empty file at `gate`.
proc start_gated_pair {gate election_timeout} {
    set nodes [list [new_node] [new_node]]
    foreach node $nodes {
        start_under $node [gated_disk $gate] \
            [list raft-peers [peer_list $nodes] raft-election-timeout $election_timeout]
    }
    return $nodes
}

proc await_output {node glob} {
    wait_for {[string match $glob [$node output]]} "the log to say $glob"
}

proc count_lines {node glob} {
    llength [lsearch -all [split [$node output] \n] $glob]
}

proc check_directory {args} {
    run_program [build_path txspace-check] {*}$args
}
