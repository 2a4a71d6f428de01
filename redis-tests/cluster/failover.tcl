# What clients see of leaders and followers.

source [file join [file dirname [info script]] support group.tcl]

test "followers refuse data commands, unless stale reads were asked for" {
    lassign [set nodes [start_group]] leader follower
    connect A $leader
    connect B $follower
    A SET k 1
    A TXSPACE.WRITE jobs a FIELDS 1 n 1
    set id [A TXSPACE.BEGIN]
    A SET k 2
    set redirect "-READONLY *[$leader client_address]"
    B GET k -> $redirect
    B DBSIZE -> $redirect
    B READONLY -> OK
    B until TXSPACE.READ jobs -> {[a [n 1]]}
    B GET k -> 1
    foreach command [list {SET k 3} {TXSPACE.TAKE jobs} {BLPOP list 0} FLUSHALL {PUBLISH a b} \
                         {WATCH k} {TXSPACE.BEGIN DETACHED} [list TXSPACE.STATUS $id] TXSPACE.TXNS \
                         [list TXSPACE.COMMIT TXN $id] [list TXSPACE.WITH $id GET k] \
                         [list TXSPACE.READ jobs TXN $id] {TXSPACE.RAFT HANDOVER}] {
        B {*}$command -> $redirect
    }
    B TXSPACE.READ jobs ID b BLOCK 0 -> {-READONLY *would wait*}
    B MULTI
    B SET k 3 -> $redirect
    B EXEC -> -EXECABORT
    B TXSPACE.BEGIN -> $redirect
    B TXSPACE.ROLLBACK -> OK
    A TXSPACE.COMMIT
    B until GET k -> 2
    B READWRITE -> OK
    B GET k -> $redirect
    B PING -> PONG
}

test "every node answers as a Sentinel does" {
    lassign [set nodes [start_group {raft-name jobs}]] leader follower other
    foreach node $nodes {
        wait_for {[$node field raft_reachable_members] == 3}
        assert_equal [$node ask SENTINEL GET-MASTER-ADDR-BY-NAME jobs] "127.0.0.1 [$leader port]"
        set master [$node ask SENTINEL MASTER jobs]
        assert_equal [$node ask SENTINEL MASTERS] [list $master]
        assert_match $master "name jobs ip 127.0.0.1 port [$leader port] * flags master *"
        foreach {subcommand expected} [list REPLICAS [without $nodes $leader] \
                                           SLAVES [without $nodes $leader] \
                                           SENTINELS [without $nodes $node]] {
            assert_equal [lsort [lmap item [$node ask SENTINEL $subcommand jobs] {
                dict get $item port
            }]] [lsort [lmap item $expected {$item port}]]
        }
    }
    connect A $follower
    A SENTINEL GET-MASTER-ADDR-BY-NAME other -> nil
    A SENTINEL REPLICAS other -> {-ERR No such master*}
    A ROLE -> "\[slave 127.0.0.1 [$leader port] connected *\]"
    assert_match [A HELLO 2] "* role replica *"
    assert_equal [A info master_port] [$leader port]
    assert_equal [llength [lindex [$leader ask ROLE] 2]] 2
    assert_equal [$leader field connected_slaves] 2
    A CONFIG GET raft-secret -> {[raft-secret ""]}
    $other kill
    wait_for {[string match "*port [$other port] runid * flags s_down,slave*" \
                   [A SENTINEL REPLICAS jobs]]} "the lost node to be shown as down"
}

test "commits, outcomes and prepared transactions outlive the leader, and open ones do not" {
    lassign [set nodes [start_group {raft-election-timeout 400}]] leader follower
    connect A $leader
    connect S $follower
    S SUBSCRIBE +switch-master
    A TXSPACE.WRITE jobs * FIELDS 1 n 1 -> @entry
    A TXSPACE.READ jobs WITHMETA -> {[* * [version @version attempts 0 ttl -1]]}
    foreach {name ending} {committed TXSPACE.COMMIT prepared TXSPACE.PREPARE open PING} {
        set $name [A TXSPACE.BEGIN]
        A SET $name 1
        A TXSPACE.LOCK $name EXCLUSIVE -> @token
        A $ending
    }
    $leader kill
    set heir [leader_of [without $nodes $leader]]
    S <- "\[message +switch-master \"mymaster 127.0.0.1 [$leader port] 127.0.0.1 [$heir port]\"\]"
    connect B $heir
    B TXSPACE.STATUS $committed -> committed
    B TXSPACE.STATUS $prepared -> prepared
    B TXSPACE.STATUS $open -> aborted
    B MGET committed prepared open -> {[1 nil nil]}
    B TXSPACE.BEGIN NOWAIT ONERROR CONTINUE
    B SET prepared 2 -> -LOCKED
    B TXSPACE.LOCK open EXCLUSIVE -> {>$token}
    B TXSPACE.COMMIT
    B TXSPACE.COMMIT TXN $prepared -> OK
    assert {[B TXSPACE.WRITE jobs * FIELDS 1 n 2] ne $entry}
    B TXSPACE.CHANGE jobs ID $entry SET n 3
    B TXSPACE.READ jobs ID $entry WITHMETA -> {[* * [version >$version attempts 0 ttl -1]]}
    $leader start
    await_equal $nodes
}

test "a leader without a majority answers nothing, and undoes what it could not replicate" {
    lassign [set nodes [start_group {raft-election-timeout 500}]] leader
    set followers [without $nodes $leader]
    foreach name {A B C D E} {
        connect $name $leader
    }
    A SET before-snapshot 1
    A SAVE -> OK
    A SET k old
    set id [A TXSPACE.BEGIN]
    A SET k new
    C TXSPACE.TAKE jobs BLOCK 0 -> blocks
    D SUBSCRIBE news
    A PUBLISH news unfounded
    A PING
    foreach node $followers {
        $node kill
    }
    B send GET before-snapshot
    A TXSPACE.COMMIT -> closed
    B <- closed
    C <- -READONLY
    C <- closed
    D <- closed
    E READONLY
    E until MGET before-snapshot k -> {[1 old]}
    E SET k 1 -> {-READONLY *no leader*}
    $leader signal STOP
    foreach node $followers {
        $node start
    }
    assert_equal [ask_leader $followers TXSPACE.STATUS $id] aborted
    $leader signal CONT
    await_equal $nodes
    E GET k -> old
}

test "a handover leaves nothing in doubt and counts no attempt" {
    lassign [set nodes [start_group]] leader - heir
    foreach name {A B C} {
        connect $name $leader
    }
    A TXSPACE.WRITE jobs a FIELDS 1 n 1
    A TXSPACE.BEGIN
    A TXSPACE.TAKE jobs
    B BLPOP list 0 -> blocks
    C TXSPACE.RAFT HANDOVER [$leader raft_address] -> {-ERR *leads already}
    C TXSPACE.RAFT HANDOVER 127.0.0.1:1 -> {-ERR no member*}
    hand_over $nodes $heir
    A <- closed
    B <- -READONLY
    C GET k -> "-READONLY *[$heir client_address]"
    assert_match [$heir ask TXSPACE.READ jobs WITHMETA] "a {n 1} {version * attempts 0 *}"
    await_equal $nodes
}

test "a leader that is stopped hands over first" {
    lassign [set nodes [start_group]] leader
    wait_for {[$leader field raft_reachable_members] == 3}
    $leader ask SET k v
    $leader stop
    assert_match [$leader output] "*Handing over*"
    assert_equal [ask_leader [without $nodes $leader] GET k] v
}

test "a leader that is stopped answers all that it has run, reads too" {
    lassign [start_group] leader
    connect A $leader
    A write "GET k\r\nSET k v\r\nSHUTDOWN\r\n"
    A <- nil
    A <- OK
    assert_equal [$leader wait] 0
}

test "a leader that is stopped without a majority answers no read" {
    set followers [lassign [start_group {raft-election-timeout 500}] leader]
    connect A $leader
    A SET k v
    foreach follower $followers {
        $follower kill
    }
    A write "GET k\r\nSHUTDOWN\r\n"
    A <- closed
    assert_equal [$leader wait] 0
}

test "a leader that is stopped runs none of the commands that wait for a lock" {
    lassign [set nodes [start_group]] leader
    foreach name {A B C} {
        connect $name $leader
    }
    A TXSPACE.BEGIN
    A SET k 1
    B SET k 2 -> blocks
    C EVAL {return redis.call('GET', KEYS[1])} 1 k -> blocks
    $leader stop
    B <- closed
    C <- closed
    assert_equal [ask_leader [without $nodes $leader] GET k] nil
}

test "writers are held up while the followers cannot keep pace" {
    set leader [leader_of [found_group [list [new_node {raft-election-timeout 4000}]]]]
    add_member [list $leader] [set follower [new_node {raft-election-timeout 4000}]]
    connect A $leader
    connect B $leader
    A SET k v
    set request [encode_command [list SET k [string repeat x 1000000]]]
    $follower signal STOP
    A write [string repeat $request 32]
    # Each PING is a turn of the server's loop, in which it would read on if it were willing.
    foreach - [lrepeat 300 -] {
        B PING
    }
    B send INFO persistence
    $follower signal CONT
    regexp {aof_buffer_length:(\d+)} [B read] -> backlog
    assert {$backlog < 12000000}
    foreach - [lrepeat 32 -] {
        A <- OK
    }
}

test "a snapshot made under writes holds each of them once" {
    lassign [set nodes [start_group]] leader follower
    connect A $leader
    connect B $leader
    A pipeline [lmap key {a b c d e f g h} {list SETRANGE $key 1000000 x}]
    set filler [string repeat x 10000]
    foreach round [lrepeat 300 -] {
        B send APPEND text $filler
    }
    B read
    $follower ask BGSAVE
    A SAVE -> OK
    A until STRLEN text -> 3000000
    foreach node $nodes {
        $node kill
    }
    foreach node $nodes {
        $node start
    }
    foreach node $nodes {
        set reader [Client new $node]
        $reader READONLY
        $reader until STRLEN text -> 3000000
    }
}

test "only the leader expires data, and large values arrive whole" {
    lassign [set nodes [start_group]] leader follower
    connect A $leader
    connect B $follower
    A SET brief 1 PX 50
    A SETRANGE large 5000000 end
    B READONLY
    B until GETRANGE large -3 -1 -> end
    B until DBSIZE -> 1
    assert_equal [B info expired_keys] 0
}
