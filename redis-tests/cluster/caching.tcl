# Client-side caching in a group.

source [file join [file dirname [info script]] support group.tcl]

test "a follower invalidates what it has served, as it replays commits" {
    lassign [start_group] leader follower
    connect A $leader
    foreach {client options} {B {} C BCAST} {
        connect $client $follower
        $client HELLO 3
        $client READONLY
        $client CLIENT TRACKING ON {*}$options
    }
    B until GET k -> nil
    B TXSPACE.COUNT jobs -> 0
    foreach {command keys} {{SET k 1} {[k]} {TXSPACE.WRITE jobs j FIELDS 1 n 1} {[jobs]}
                            FLUSHALL nil} {
        A {*}$command
        B <- "\[invalidate $keys\]"
        C <- "\[invalidate $keys\]"
    }
}

test "no invalidation leaves before a majority has the commit" {
    set followers [lassign [start_group {raft-election-timeout 1000}] leader]
    foreach client {A B} {
        connect $client $leader
    }
    A HELLO 3
    A CLIENT TRACKING ON BCAST
    foreach follower $followers {
        $follower signal STOP
    }
    B send SET k 1
    after 100
    set early [read [A channel]]
    foreach follower $followers {
        $follower signal CONT
    }
    assert_equal $early ""
    B <- OK
    A <- {[invalidate [k]]}
}

test "a follower that loads a snapshot invalidates all" {
    lassign [set nodes [start_group]] leader - follower
    $leader ask SET k 1
    connect A $follower
    A HELLO 3
    A READONLY
    A until GET k -> 1
    A CLIENT TRACKING ON
    A GET k -> 1
    $follower signal STOP
    wait_for {[$leader field raft_reachable_members] == 2}
    $leader ask SET k [string repeat x 6000000]
    $leader ask SAVE
    $follower signal CONT
    A <- {[invalidate nil]}
}
