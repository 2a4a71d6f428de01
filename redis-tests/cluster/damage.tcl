# Nodes whose files are damaged or missing, and txspace-check.

source [file join [file dirname [info script]] support group.tcl]

proc flip_byte_of {node text} {
    foreach segment [glob [$node dir]/raft/*.segment] {
        set bytes [read_file $segment]
        if {[set at [string first $text $bytes]] >= 0} {
            return [write_file $segment [string replace $bytes $at $at ?]]
        }
    }
    fail "no segment has $text"
}

test "a follower with a flipped byte gets its log again, and does not vote until then" {
    lassign [set nodes [start_group]] leader other victim
    connect A $leader
    A SET k before
    await_equal $nodes
    $other kill
    A SET k precious
    A SET later 1
    $victim stop
    $leader kill
    flip_byte_of $victim precious
    assert_match [check_directory [$victim dir]] "1 *DAMAGED*"
    $victim start {raft-election-timeout 200}
    $other start {raft-election-timeout 200}
    assert_match [$victim output] "*is damaged*does not vote*"
    $victim restart
    assert_match [$victim field raft_storage_problem] "*does not vote*"
    # With its vote, the other would be elected several times over, and the write lost.
    after 1200
    assert_equal [list [$other leads] [$victim leads]] {0 0}
    $leader start
    await_output $victim "*votes again*"
    assert_equal [$victim field raft_storage_problem] ""
    await_equal $nodes
    assert_equal [ask_leader $nodes GET k] precious
}

test "a leader that has counted on the lost entries sends them again" {
    lassign [set nodes [start_group {raft-election-timeout 600}]] leader - victim
    connect A $leader
    A SET k precious
    foreach - [lrepeat 200 -] {
        A INCR n
    }
    await_equal $nodes
    set term [$leader field raft_term]
    $victim stop
    flip_byte_of $victim precious
    $victim start
    await_equal $nodes
    await_output $victim "*votes again*"
    assert_equal [$leader field raft_term] $term
}

test "a node whose log has been deleted does not vote as if it had never had one" {
    lassign [set nodes [start_group]] leader other victim
    $leader ask SET k before
    await_equal $nodes
    $victim ask SAVE
    $other kill
    $leader ask SET k precious
    $victim stop
    $leader kill
    set folder [$victim dir]/raft
    file delete $folder/txspace.head {*}[glob $folder/*.segment]
    file rename $folder/txspace.checkpoint [set aside [scratch_path checkpoint]]
    assert_match [check_directory [$victim dir]] "1 *DAMAGED*log*is missing*"
    assert_refuses_to_start $victim {} "*is missing*Replace the node*"
    file rename $aside $folder/txspace.checkpoint
    $victim start
    assert_match [$victim output] "*is missing*does not vote*"
    $other start
    $leader start
    await_output $victim "*votes again*"
    await_equal $nodes
    assert_equal [ask_leader $nodes GET k] precious
}

test "a node that has the only copy refuses a damaged log" {
    set node [start_alone]
    foreach value {early precious late} {
        $node ask SET $value $value
    }
    $node stop
    flip_byte_of $node precious
    assert_refuses_to_start $node {} "*is damaged*Nothing was changed*"
    assert_match [check_directory --salvage [set copy [scratch_path copy]] [$node dir]] \
        "1 *Salvaged*"
    start_server single [list dir $copy]
    assert_equal [single ask KEYS *] early
}

foreach {how steps} {
    raft-recover {
        $node stop
        $node launch {raft-recover yes}
        $node wait
        $node start {raft-recover no}
    }
    "the removal of the other" {remove_member $node $other}
} {
    test "a node that is left alone by $how does not count on its former group" [list apply {steps {
        lassign [start_group {} 2] node other
        $node ask SET early precious
        eval $steps
        $other stop
        ask_leader $node SET late valuable
        wait_for {[file exists [$node dir]/raft/txspace.checkpoint]}
        $node stop
        flip_byte_of $node precious
        $node start
        assert_equal [ask_leader $node MGET early late] {precious valuable}
    }} $steps]
}

test "a node whose snapshot is missing keeps its log" {
    start_server single
    single ask SET seeded 1
    single stop
    set node [start_alone [list dir [single dir]]]
    $node ask SET large [string repeat x 6000000]
    $node ask SAVE
    $node ask SET k precious
    $node stop
    file rename [set snapshot [$node dir]/raft/txspace.checkpoint] [set aside [scratch_path aside]]
    assert_refuses_to_start $node {} "*is missing*Nothing was changed*"
    file rename $aside $snapshot
    $node start
    assert_equal [ask_leader $node MGET seeded k] {1 precious}
}

test "a leader whose snapshot is damaged takes another for a new member" {
    set leader [start_alone]
    $leader ask SET k precious
    $leader ask SAVE
    $leader restart
    leader_of $leader
    set file [open [$leader dir]/raft/txspace.checkpoint r+b]
    seek $file [string first precious [read $file]]
    puts -nonewline $file ?
    close $file
    add_member [list $leader] [set recruit [new_node]]
    await_equal [list $leader $recruit]
    assert_match [$leader output] "*snapshot has to be taken again*"
}

test "txspace-check reads a node's own files, and exports them" {
    start_server single
    single ask SET seeded 1
    single stop
    set node [start_alone [list dir [single dir]]]
    $node ask SET precious 2
    set last "term [$node field raft_last_log_term], index"
    assert_match [check_directory [$node dir]] "2 *in use*"
    $node stop
    assert_match [check_directory [$node dir]] "0 *last entry: $last *db0: 2 keys*is sound*"
    assert_match [check_directory --export-rdb [set rdb [scratch_path out.rdb]] [$node dir]] "0 *"
    start_server copy [list import-rdb $rdb]
    assert_equal [copy ask MGET seeded precious] {1 2}
    flip_byte_of $node precious
    assert_match [check_directory [$node dir]] "1 *DAMAGED*"
}

test "a running node's snapshot is a backup" {
    set node [start_alone]
    $node ask SET k precious
    $node ask SAVE
    file mkdir [set backup [scratch_path backup]]
    file copy [$node dir]/raft/txspace.checkpoint $backup
    assert_match [check_directory $backup] "0 *a node's snapshot*db0: 1 keys*is sound*"
    assert_match [check_directory --salvage [set restored [scratch_path restored]] $backup] "0 *"
    assert_equal [[start_alone [list dir $restored]] ask GET k] precious
}
