# Nodes whose disks are full or fail.

source [file join [file dirname [info script]] support group.tcl]

proc limit_files {node size} {
    exec prlimit --pid [$node pid] --fsize=$size:unlimited
}

# Returns how many keys were stored before the first that was not.
proc write_until_refused {client} {
    set value [string repeat x 20000]
    for {set count 0} {![catch {$client SET key$count $value} problem]} {incr count} {
        assert {$count < 1000}
    }
    list $count $problem
}

test "a follower that is writing its own snapshot takes the leader's" {
    lassign [set nodes [start_group]] leader - laggard
    connect A $leader
    A EVAL {for i = 1, 3000 do redis.call('SET', i, ('x'):rep(4000)) end} 0
    wait_for {[$laggard field master_repl_offset] == [$leader field raft_commit_index]}
    connect B $laggard
    # Its snapshot cannot end while the disk does not sync.
    $laggard stop
    set gate [scratch_path gate]
    start_under $laggard [gated_disk $gate]
    wait_for {[$laggard field master_repl_offset] == [$leader field raft_commit_index]}
    wait_for {[$laggard field raft_leader] ne ""}
    write_file $gate ""
    B BGSAVE
    wait_for {[B info rdb_bgsave_in_progress] == 1}
    $laggard signal STOP
    wait_for {[$leader field raft_reachable_members] == 2}
    foreach round {1 2 3} {
        A SET large$round [string repeat y 3000000]
    }
    A SAVE
    file delete $gate
    $laggard signal CONT
    B READONLY
    B until STRLEN large3 -> 3000000
    B DBSIZE -> 3003
    assert_match [$laggard output] "*Fetching the leader's snapshot*Loaded a snapshot*"
    $laggard kill
    $laggard start
    B READONLY
    B until DBSIZE -> 3003
}

test "a node that cannot store its term stops, and has said nothing in it" {
    lassign [set nodes [start_group]] leader heir victim
    file mkdir [$victim dir]/raft/identity.new
    hand_over [list $leader $heir] $heir
    assert_equal [$victim wait] 1
    assert_match [$victim output] "*Stopping*cannot write */raft/identity*"
    assert_equal [dict get [$heir members] [$victim raft_address] index] 0
}

test "SAVE fails if the snapshot cannot be written" {
    set node [start_alone [list http-port [set port [free_port]]]]
    connect A $node
    A SET k v
    file mkdir [set obstacle [$node dir]/raft/txspace.checkpoint.new]
    foreach - {1 2} {
        A SAVE -> {-ERR *txspace.checkpoint.new*}
    }
    assert_equal [count_lines $node "*A snapshot failed*"] 1
    assert_equal [A info rdb_last_bgsave_status] err
    assert_match [$node field raft_storage_problem] "cannot create *"
    assert_match [http_get $port /metrics] \
        "*raft_storage_failing 1\n*raft_storage_failures_total 1\n*"
    file delete $obstacle
    A SAVE -> OK
    assert_equal [$node field raft_storage_problem] ""
}

test "a node goes on serving while a snapshot waits for the last one's file to be freed" {
    set node [start_alone]
    connect A $node
    foreach task [glob /proc/[$node pid]/task/*] {
        if {[string trim [read_file $task/comm]] eq "log-snapshot"} break
    }
    if {[is_sanitized] || [catch {open [list |strace -p [file tail $task] -o /dev/null \
            -e trace=getdents64 -e inject=getdents64:delay_enter=60s 2>@1]} tracer]} {
        skip "strace cannot be used here"
    }
    try {
        if {![string match *attached* [gets $tracer]]} {
            skip "strace cannot attach here"
        }
        A SET k 1
        A SAVE -> OK
        A SET k 2
        A BGSAVE
        A SET k 3 -> OK
    } finally {
        catch {exec kill -KILL [pid $tracer]}
        catch {close $tracer}
    }
    A SAVE -> OK
}

foreach call {pwritev fdatasync} {
    test "a follower stops when $call fails" [list apply {call {
        if {[is_sanitized] || [catch {exec strace -o /dev/null true 2>@1}]} {
            skip "strace cannot be used here"
        }
        lassign [start_group] leader victim
        $victim stop
        set segment [lindex [lsort [glob [$victim dir]/raft/*.segment]] 0]
        start_under $victim \
            [list strace -D -f --seccomp-bpf -o /dev/null -P $segment -e trace=$call \
                                 -e inject=$call:error=EIO:when=5+]
        wait_for {[$leader ask INCR n] && [string match "*Stopping*" [$victim output]]}
        assert_equal [$victim wait] 1
        assert_equal [count_lines $victim "*cannot * $segment: Input/output error"] 1
    }} $call]
}

test "with both followers full, writes are refused, and reads and diagnosis go on" {
    set followers [lassign [set nodes [start_group {raft-election-timeout 1000}]] leader]
    foreach follower $followers {
        limit_files $follower 600000
    }
    connect A $leader
    lassign [write_until_refused A] count problem
    assert_match $problem "*MISCONF *disks of a majority*"
    A DBSIZE -> $count
    assert_match [$leader field slave0] *state=disk_full*
    assert_equal [A info aof_last_write_status] err
    foreach follower $followers {
        assert_match [$follower field raft_storage_problem] "*File too large"
        assert_equal [count_lines $follower "*running out of room*"] 1
        limit_files $follower unlimited
    }
    A until SET after 1 -> OK
}

test "diagnosis does not wait for a commit that has no majority" {
    set followers [lassign [start_group {raft-election-timeout 1000}] leader]
    connect A $leader
    connect B $leader
    foreach follower $followers {
        $follower signal STOP
    }
    A send SET k v
    wait_for {[B info aof_buffer_length] > 0}
    B SENTINEL GET-MASTER-ADDR-BY-NAME mymaster -> "\[* [$leader port]\]"
    assert_equal [llength [B TXSPACE.RAFT MEMBERS]] 3
    B CLIENT LIST
    B ROLE -> {[master * *]}
    B SUBSCRIBE +switch-master -> {[subscribe +switch-master 1]}
    foreach follower $followers {
        $follower signal CONT
    }
    A <- OK
}

test "a leader with a full disk hands over" {
    lassign [set nodes [start_group]] leader
    limit_files $leader 600000
    connect A $leader
    lassign [write_until_refused A] count
    connect B [leader_of [without $nodes $leader]]
    B SET after 1 -> OK
    assert {[B DBSIZE] > $count}
    limit_files $leader unlimited
    await_equal $nodes
}
