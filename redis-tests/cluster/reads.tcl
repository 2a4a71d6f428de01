# What confirms a read.

source [file join [file dirname [info script]] support group.tcl]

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
    set nodes [start_gated_pair $gate 600]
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

test "a leader that is cut off tells nothing that may be stale, by any route" {
    set followers [lassign [start_group {raft-election-timeout 700}] leader]
    set reads {
        {GET k} {LLEN k} {DBSIZE} {EVAL {return redis.call('GET', 'k')} 0} {FUNCTION LIST}
        {FUNCTION DUMP} {TXSPACE.STATUS 1} {TXSPACE.BEGIN} {BLPOP none 0.01} {SET k w NX}
    }
    set readers [lmap read $reads {connect R[incr count] $leader}]
    foreach name {A watcher listener unsynced} {
        connect $name $leader
    }
    A SET k v
    watcher WATCH k
    watcher MULTI
    listener SUBSCRIBE news
    unsynced TXSPACE.BEGIN UNSYNCED
    foreach follower $followers {
        $follower kill
    }
    foreach reader $readers read $reads {
        $reader send {*}$read
    }
    watcher send EXEC
    A send EVAL {redis.call('PUBLISH', 'news', redis.call('GET', 'k'))} 0
    unsynced GET k -> v
    unsynced send TXSPACE.COMMIT
    foreach client [list {*}$readers A watcher listener unsynced] {
        $client <- closed
    }
}
