# Addresses, TLS between nodes, and what confirms a read.

source [file join [file dirname [info script]] support group.tcl]

proc raft_port {node} {
    lindex [split [$node raft_address] :] end
}

test "a name that means loopback to its own machine alone forms a group" {
    if {[catch {exec unshare --map-root-user --mount mount --bind /etc/hosts /etc/hosts 2>@1}]} {
        skip "mount namespaces cannot be made"
    }
    set nodes [lmap name {one two} {new_node [list raft-address $name.test:[free_port]]}]
    foreach node $nodes hosts {"127.0.1.1 one.test\n127.0.0.3 two.test\n"
                               "127.0.1.1 two.test\n127.0.0.2 one.test\n"} {
        set mount "mount --bind [write_file [scratch_path hosts] $hosts] /etc/hosts"
        start_under $node [list unshare --map-root-user --mount sh -c "$mount && exec \"\$0\" \"\$@\""] \
            [list raft-peers [peer_list $nodes]]
    }
    await_followers $nodes
    assert_match [[lindex $nodes 0] output] "*one.test means 127.0.1.1*"
}

test "raft-bind says where a node listens, and one that cannot be reached is reported once" {
    lassign [set nodes [list [new_node] [new_node {raft-bind 127.0.0.2}]]] first second
    foreach node $nodes {
        $node start [list raft-peers [peer_list $nodes]]
    }
    close [socket 127.0.0.2 [raft_port $second]]
    wait_for {[string match "*Connection refused" [$first field raft_network_problem]]}
    $second restart {raft-bind "127.0.0.2 127.0.0.1"}
    await_followers $nodes
    assert_equal [count_lines $first "*Cannot reach the node at [$second raft_address]*"] 1
    wait_for {[$first field raft_network_problem] eq ""}
    assert_equal [$first field raft_network_failures] 1
}

test "clients are sent to an address that is bound" {
    set node [start_alone {bind 127.0.0.2}]
    assert_equal [$node ask SENTINEL GET-MASTER-ADDR-BY-NAME mymaster] "127.0.0.2 [$node port]"
}

test "a client that came with TLS is given TLS ports" {
    set key [scratch_path key]
    set certificate [scratch_path certificate]
    exec openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 \
        -subj /CN=node -keyout $key -out $certificate 2>@1
    set nodes [lmap - {a b} {
        set node [new_node [list tls-port [set port [free_port]] tls-key-file $key \
                                tls-cert-file $certificate tls-auth-clients no]]
        set ports($node) $port
        set node
    }]
    set follower [without $nodes [set leader [leader_of [found_group $nodes]]]]
    set cli [list redis-cli -p $ports($follower) --tls --cacert $certificate]
    assert_equal [lindex [exec {*}$cli SENTINEL GET-MASTER-ADDR-BY-NAME mymaster] 1] $ports($leader)
    assert_equal [dict get [exec {*}$cli SENTINEL REPLICAS mymaster] port] $ports($follower)
    assert_match [exec {*}$cli GET k] "READONLY *:$ports($leader)*"
    assert_equal [lindex [$follower ask SENTINEL GET-MASTER-ADDR-BY-NAME mymaster] 1] [$leader port]
    set listener [Process new stdbuf -oL {*}$cli SUBSCRIBE +switch-master]
    await_output $listener *subscribe*
    hand_over $nodes $follower
    await_output $listener "*mymaster 127.0.0.1 $ports($leader) 127.0.0.1 $ports($follower)*"
    $listener kill
}

proc pass_on {from to} {
    if {[catch {set bytes [read $from]; puts -nonewline $to $bytes; flush $to}] || [eof $from]} {
        catch {close $from}
        catch {close $to}
    } else {
        append ::overheard $bytes
    }
}

proc tap {port near - -} {
    if {[catch {socket 127.0.0.2 $port} far]} {
        close $near
        return
    }
    foreach {from to} [list $near $far $far $near] {
        chan configure $from -translation binary -blocking 0
        chan event $from readable [list pass_on $from $to]
    }
}

test "what nodes say to each other is encrypted" {
    set leader [start_alone]
    set follower [new_node {raft-bind 127.0.0.2}]
    set ::overheard ""
    set tap [socket -server [list tap [raft_port $follower]] -myaddr 127.0.0.1 [raft_port $follower]]
    try {
        $leader ask SET k [string repeat confidential 1000]
        add_member [list $leader] $follower
        await_equal [list $leader $follower]
    } finally {
        close $tap
    }
    assert {[string length $::overheard] > 12000}
    assert {![regexp {confidential|sesame} $::overheard]}
}

test "a node of an earlier release is named as such" {
    set port [free_port]
    set earlier [socket -server {apply {{channel - -} {
        chan configure $channel -translation binary
        puts -nonewline $channel "txraft\0\1[string repeat x 32]"
        close $channel
    }}} -myaddr 127.0.0.1 $port]
    try {
        set node [new_node [list raft-peers 127.0.0.1:$port]]
        $node start
        await_output $node "*127.0.0.1:$port: it runs an earlier release*"
    } finally {
        close $earlier
    }
}

test "a follower takes subscriptions to Sentinel's channels only" {
    lassign [start_group] leader follower
    connect A $follower
    foreach command {{SUBSCRIBE news} {SUBSCRIBE +switch-master news} {PSUBSCRIBE n*}
                     {SSUBSCRIBE news}} {
        A {*}$command -> "-READONLY *[$leader client_address]"
    }
    A PSUBSCRIBE * -> {[psubscribe * 1]}
    A SUBSCRIBE +switch-master -> {[subscribe +switch-master 2]}
}

test "a read adds no entry, and waits for a majority unless it is UNSYNCED" {
    set followers [lassign [start_group {raft-election-timeout 1000}] leader]
    foreach name {A B C} {
        connect $name $leader
    }
    A SET k v
    set index [$leader field raft_last_log_index]
    A GET k -> v
    assert_equal [$leader field raft_last_log_index] $index
    B TXSPACE.BEGIN UNSYNCED
    foreach follower $followers {
        $follower signal STOP
    }
    A send GET k
    B GET k -> v
    B send TXSPACE.COMMIT
    foreach - [lrepeat 20 -] {
        C PING
    }
    set early [read [A channel]][read [B channel]]
    foreach follower $followers {
        $follower signal CONT
    }
    assert_equal $early ""
    A <- v
    B <- OK
    $leader stop
}

test "a read does not wait for the disks" {
    set gate [scratch_path gate]
    set nodes [list [new_node] [new_node]]
    foreach node $nodes {
        start_under $node [list env LD_PRELOAD=[build_path libslow-disk.so] SLOW_DISK_GATE=$gate] \
            [list raft-peers [peer_list $nodes] raft-election-timeout 600]
    }
    connect A [set leader [leader_of $nodes]]
    connect B $leader
    A SET k v
    write_file $gate ""
    try {
        A send SET other 1
        wait_for {[B info aof_buffer_length] > 0}
        B GET k -> v
    } finally {
        file delete $gate
    }
    A <- OK
}

test "a long script does not cost the lead" {
    lassign [start_group {raft-election-timeout 300 busy-reply-threshold 1000}] leader
    set term [$leader field raft_term]
    connect A $leader
    connect B $leader
    A send EVAL {while true do end} 0
    B until GET k -> -BUSY
    B SCRIPT KILL -> OK
    A <- -ERR
    A SET k v -> OK
    assert_equal [$leader field raft_term] $term
}
