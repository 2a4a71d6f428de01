# Partitions under load. The file runs itself again in a network namespace that has no way out.
# There it makes a bridge, and a namespace on that for each node. Clients always reach all nodes.

source [file join [file dirname [info script]] support faults.tcl]

if {![info exists env(TXSPACE_IN_NAMESPACE)]} {
    set script [file normalize [info script]]
    test "a group keeps its promises through partitions" {
        set isolated [list unshare --net --map-root-user env PATH=$::env(PATH):/usr/sbin:/sbin]
        if {[catch {exec {*}$isolated sh -c {ip link add type veth && ip link add type bridge &&
                                             nft add table ip probe}} problem]} {
            skip "network namespaces with veth, a bridge and nftables cannot be made: $problem"
        }
        set options [list --build $::suite::build {*}[expr {$::suite::verbose ? "--verbose" : ""}]]
        set has_failed [catch {exec {*}$isolated TXSPACE_IN_NAMESPACE=1 \
                                   [source_path redis-tests/run] {*}$options $::script 2>@1} output]
        if {$has_failed} {
            fail $output
        } elseif {$::suite::verbose} {
            puts [lindex [split $output \n] 0]
        }
    }
    return
}

oo::class create Host {
    variable holder launcher

    # The namespace lasts as long as the process that holds it.
    method plug_in {number} {
        set holder [Process new unshare --net sh -c {echo ready; exec cat}]
        wait_for {[$holder output] ne ""}
        exec ip link add port$number type veth peer name eth0 netns [$holder pid]
        exec ip link set port$number master switch up
        my run ip address add [my host]/24 dev eth0
        my run ip link set eth0 up
        my run nft {add table ip cuts; add chain ip cuts in { type filter hook input priority 0; }}
        set launcher [write_file [scratch_path launcher] "#!/bin/sh
            exec nsenter --target [$holder pid] --net '$::suite::server_program' \"\$@\""]
        file attributes $launcher -permissions 0700
    }

    method run {args} {
        exec nsenter --target [$holder pid] --net {*}$args
    }

    method launch {args} {
        set program $::suite::server_program
        set ::suite::server_program $launcher
        try {next {*}$args} finally {set ::suite::server_program $program}
    }

    method ignore {nodes} {
        foreach node $nodes {
            my run nft add rule ip cuts in ip saddr [$node host] drop
        }
    }

    method heal {} {
        my run nft flush chain ip cuts in
    }
}

proc cut {nodes side} {
    each $side ignore [without $nodes {*}$side]
    each [without $nodes {*}$side] ignore $side
}

proc fault::isolate_leader {nodes} {
    set leader [leader_of $nodes]
    cut $nodes $leader
    leader_of [without $nodes $leader]
    await_service
    each $nodes heal
}

proc fault::isolate_follower {nodes} {
    cut $nodes [pick [without $nodes [leader_of $nodes]]]
    await_service
    each $nodes heal
}

# It can still speak, for as long as TCP lets it.
proc fault::deafen_leader {nodes} {
    set leader [leader_of $nodes]
    $leader ignore [without $nodes $leader]
    leader_of [without $nodes $leader]
    await_service
    each $nodes heal
}

# One node still sees both of the others.
proc fault::cut_one_link {nodes} {
    set leader [leader_of $nodes]
    set follower [pick [without $nodes $leader]]
    cut [list $leader $follower] $leader
    wait_for {[$follower field raft_leader] ne [$leader client_address]}
    await_service
    each $nodes heal
}

proc fault::isolate_all {nodes} {
    foreach node $nodes {
        $node ignore [without $nodes $node]
    }
    foreach node $nodes {
        wait_for {![$node leads]}
    }
    each $nodes heal
}

test "partitions" {
    exec ip link set lo up
    exec ip link add switch type bridge
    exec ip address add 10.0.0.100/24 dev switch
    exec ip link set switch up
    set nodes [lmap number {1 2 3} {
        set node [new_node [list bind 10.0.0.$number raft-address 10.0.0.$number:7379 \
                                protected-mode no raft-election-timeout 200]]
        oo::objdefine $node mixin Host
        $node plug_in $number
        set node
    }]
    set kinds {isolate_leader isolate_follower deafen_leader cut_one_link isolate_all}
    if {[info exists ::env(TXSPACE_FAULTS)]} {
        lappend kinds kill_leader pause_leader leave_behind replace
    }
    survive [found_group $nodes] $kinds
}
