# Addresses, and TLS between nodes.

source [file join [file dirname [info script]] support group.tcl]

proc raft_port {node} {
    lindex [split [$node raft_address] :] end
}

test "a name that means loopback to its own machine alone forms a group" {
    if {[catch {exec unshare --map-root-user --mount mount --bind /etc/hosts /etc/hosts 2>@1}]} {
        skip "mount namespaces cannot be made"
    }
    set nodes [lmap name {one two} {new_node [list raft-address $name.test:[free_port]]}]
    set files {"127.0.1.1 one.test\n127.0.0.3 two.test\n"
               "127.0.1.1 two.test\n127.0.0.2 one.test\n"}
    foreach node $nodes hosts $files bind {127.0.0.2 127.0.0.3} {
        set mount "mount --bind [write_file [scratch_path hosts] $hosts] /etc/hosts"
        start_under $node \
            [list unshare --map-root-user --mount sh -c "$mount && exec \"\$0\" \"\$@\""] \
            [list raft-peers [peer_list $nodes] bind $bind]
    }
    await_followers $nodes
    assert_match [[lindex $nodes 0] output] "*one.test means 127.0.1.1*(127.0.0.2)*raft-bind*"
    set port [raft_port [lindex $nodes 0]]
    close [socket 127.0.1.1 $port]
    assert {[catch {socket 127.0.0.4 $port}]}
}

test "a call goes on however long it takes to find the other node" {
    if {[is_sanitized] || [catch {exec strace -o /dev/null true 2>@1}]} {
        skip "strace cannot be used here"
    }
    set leader [start_alone]
    set node [new_node [list raft-peers [$leader raft_address] raft-election-timeout 100]]
    start_under $node \
        {strace -D -f -o /dev/null -e trace=connect -e inject=connect:delay_enter=2200000}
    await_output $node "*it does not answer*can be reached now*"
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
    set tap [socket -server [list tap [raft_port $follower]] \
                 -myaddr 127.0.0.1 [raft_port $follower]]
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
        catch {close $channel}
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
                     {SSUBSCRIBE news} {SUBSCRIBE +15550100} {SUBSCRIBE -1001} {PSUBSCRIBE +1*}} {
        A {*}$command -> "-READONLY *[$leader client_address]"
    }
    A PSUBSCRIBE * -> {[psubscribe * 1]}
    A SUBSCRIBE +switch-master -> {[subscribe +switch-master 2]}
    A SUBSCRIBE -sdown -> {[subscribe -sdown 3]}
    A PSUBSCRIBE -* -> {[psubscribe -* 4]}
}

test "a leader that resigns keeps only those subscribers that listen to Sentinel alone" {
    lassign [set nodes [start_group]] leader heir
    foreach name {A B C D} {
        connect $name $leader
    }
    A SUBSCRIBE +15550100
    B SUBSCRIBE +sdown
    B SUBSCRIBE news
    C SUBSCRIBE +sdown
    C PSUBSCRIBE n*
    D SUBSCRIBE +sdown
    D SUBSCRIBE +switch-master
    hand_over $nodes $heir
    foreach name {A B C} {
        $name <- closed
    }
    D <- {[message +switch-master *]}
}

test "callers on the raft port leave a node the descriptors that its files need" {
    set node [start_alone]
    connect A $node
    A SET k v
    set free 24
    exec prlimit --pid [$node pid] --nofile=[expr {[llength [glob /proc/[$node pid]/fd/*]] + $free}]
    set port [Server new [list port [raft_port $node]]]
    foreach - [lrepeat $free -] {
        [Client new $port] read_bytes 40
    }
    foreach - {1 2 3 4} {
        [Client new $port] write ""
        A PING
    }
    A SAVE -> OK
}

test "a long script does not cost the lead" {
    lassign [start_group {raft-election-timeout 600 busy-reply-threshold 2000}] leader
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

test "input that is huge, slow or endless on the raft port disturbs no group" {
    lassign [start_group] leader
    set term [$leader field raft_term]
    set port [Server new [list port [raft_port $leader]]]
    connect A $leader
    set slow [Client new $port]
    $slow write "\x16\x03\x01\x40\x00\x01"
    foreach input [list "\x16\x03\x01\xff\xff" "\x16\x03\x01\x00\x04\x01\xff\xff\xff" \
                        [string repeat "\x16\x03\x01\x00\x00" 2000] "*1\r\n\$4\r\nPING\r\n"] {
        set caller [Client new $port]
        $caller write $input
        wait_for {[catch {read [$caller channel]}] || [eof [$caller channel]]} "the node to hang up"
        $slow write x
        A INCR count
    }
    A GET count -> 4
    assert_equal [$leader field raft_term] $term
    assert_equal [count_lines $leader "*Turned away a caller*"] 1
}
