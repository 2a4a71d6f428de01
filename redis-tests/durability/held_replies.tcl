# Which replies wait for a disk that stands still.

source [file join [file dirname [info script]] .. partitions support partitions.tcl]

proc start_server_with_gate {} {
    if {[is_sanitized]} {
        skip "a sanitized program takes no preloaded library"
    }
    set ::gate [scratch_path gate]
    start_server_under [gated_disk $::gate]
    P MSET cold 1 hot 1
    P TXSPACE.BEGIN
    P TXSPACE.WRITE jobs old FIELDS 1 n 1
    P TXSPACE.WRITE jobs older FIELDS 1 n 2
    P TXSPACE.COMMIT
}

proc stall_disk {} {
    write_file $::gate ""
}

proc free_disk {} {
    file delete $::gate
}

# After two round trips of another client, the server has had its turn to answer.
proc held {client args} {
    $client send {*}$args
    P PING
    P PING
    oo::objdefine $client export HasInput
    assert {![$client HasInput]}
}

test "a reply waits only for the commits that it may reveal" {
    start_server_with_gate
    stall_disk
    held W SET hot 2
    A GET cold -> 1
    A MGET cold absent -> {[1 nil]}
    A SET cold 5 NX -> nil
    A EVAL {return redis.call('GET', 'cold')} 0 -> 1
    A MULTI
    A GET cold -> QUEUED
    A EXEC -> {[1]}
    A TXSPACE.BEGIN
    A INCR cold -> 2
    A TXSPACE.SAVEPOINT here -> OK
    held B GET hot
    held C DBSIZE
    held D LLEN hot
    held E EVAL {return redis.call('GET', 'hot')} 0
    held F INFO keyspace
    held A TXSPACE.COMMIT
    free_disk
    W <- OK
    B <- 2
    C <- 3
    D <- -WRONGTYPE
    E <- 2
    A <- OK
}

test "an absence waits for the delete or the flush behind it" {
    start_server_with_gate
    stall_disk
    held W DEL hot
    held A EXISTS hot
    B EXISTS cold -> 1
    held X FLUSHALL
    held B EXISTS cold
    free_disk
    A <- 0
    B <- 0
}

test "EXEC's nil and a lock's token wait" {
    start_server_with_gate
    A WATCH hot
    A MULTI
    B TXSPACE.BEGIN
    stall_disk
    held W SET hot 2
    held A EXEC
    held B TXSPACE.LOCK cold EXCLUSIVE
    free_disk
    A <- nil
    B <- *
}

test "an old job is taken at once, and a new one when it is durable" {
    start_server_with_gate
    stall_disk
    held W TXSPACE.WRITE jobs new FIELDS 1 n 3
    foreach client {A B C} {
        $client TXSPACE.BEGIN
    }
    A TXSPACE.TAKE jobs -> {[old *]}
    held A TXSPACE.COMMIT
    B TXSPACE.TAKE jobs -> {[older *]}
    held C TXSPACE.TAKE jobs
    held D TXSPACE.READ jobs ID old
    held E TXSPACE.COUNT jobs
    free_disk
    C <- {[new *]}
    D <- nil
}

test "the next job of a group waits for the commit of the one before" {
    start_server_with_gate
    A TXSPACE.DEFINE orders GROUPBY user
    A TXSPACE.WRITE orders first FIELDS 1 user ada
    A TXSPACE.WRITE orders second FIELDS 1 user ada
    stall_disk
    held A TXSPACE.TAKE orders
    B TXSPACE.BEGIN
    held B TXSPACE.TAKE orders
    free_disk
    B <- {[second *]}
}

test "an UNSYNCED transaction waits only at its end" {
    start_server_with_gate
    stall_disk
    held W SET hot 2
    foreach client {A B C} {
        $client TXSPACE.BEGIN UNSYNCED ONERROR CONTINUE
        $client GET hot -> 2
    }
    A TXSPACE.SAVEPOINT here -> OK
    A LLEN hot -> -WRONGTYPE
    A TXSPACE.ROLLBACK TO here -> OK
    A DBSIZE -> 3
    A TXSPACE.LOCK cold SHARED -> *
    A MULTI
    A GET hot
    A EXEC -> {[2]}
    A EVAL {return redis.call('GET', 'hot')} 0 -> 2
    held A TXSPACE.COMMIT
    held B TXSPACE.ROLLBACK
    held C TXSPACE.PREPARE
    free_disk
    foreach client {A B C} {
        $client <- OK
    }
}

test "a hot key passes between UNSYNCED transactions without a sync" {
    start_server_with_gate
    stall_disk
    A TXSPACE.BEGIN UNSYNCED
    A INCR hot -> 2
    B TXSPACE.BEGIN UNSYNCED
    B send INCR hot
    held A TXSPACE.COMMIT
    B <- 3
    free_disk
    A <- OK
}

test "whoever commits a detached UNSYNCED transaction waits for what it read" {
    start_server_with_gate
    stall_disk
    held W SET hot 2
    set id [A TXSPACE.BEGIN DETACHED UNSYNCED]
    A TXSPACE.WITH $id GET hot -> 2
    held B TXSPACE.COMMIT TXN $id
    held C TXSPACE.COMMIT TXN $id
    held D TXSPACE.STATUS $id
    held E TXSPACE.WITH $id GET cold
    A GET cold -> 1
    free_disk
    B <- OK
    C <- OK
    D <- committed
    E <- -NOTXN
}

test "an UNSYNCED transaction is lost with what it read" {
    start_server_with_gate
    stall_disk
    held W SET hot 2
    set id [A TXSPACE.BEGIN UNSYNCED]
    held X SET hot 3
    A GET hot -> 3
    A SET copy 3
    held A TXSPACE.COMMIT
    write_file $::gate fail
    A <- closed
    X <- closed
    assert_equal [server wait] 1
    free_disk
    start_server other [list dir [server dir]]
    assert_equal [other ask EXISTS copy] 0
    assert_equal [other ask TXSPACE.STATUS $id] aborted
}

test "a conflict and a deadlock end an UNSYNCED transaction, and wait" {
    start_server_with_gate
    A TXSPACE.DEFINE loose LOCKING OPTIMISTIC
    A TXSPACE.WRITE loose e FIELDS 1 n 1
    A TXSPACE.BEGIN UNSYNCED
    A TXSPACE.TAKE loose -> {[e *]}
    foreach client {B C} {
        $client TXSPACE.BEGIN UNSYNCED
        $client SET $client 1
    }
    stall_disk
    held W TXSPACE.TAKE loose
    held A TXSPACE.COMMIT
    held B SET C 2
    held C SET B 2
    B <- OK
    free_disk
    A <- -CONFLICT
    C <- -DEADLOCK
}

test "what an UNSYNCED transaction read holds up nothing after RESET, and its job goes back" {
    start_server_with_gate
    stall_disk
    held W SET hot 2
    A TXSPACE.BEGIN UNSYNCED
    A GET hot -> 2
    A TXSPACE.TAKE jobs -> {[old *]}
    A RESET -> RESET
    A GET cold -> 1
    held A TXSPACE.READ jobs ID old WITHMETA
    held B GET hot
    free_disk
    A <- {[old * [version * attempts 1 ttl -1]]}
}

test "an eviction is a commit to wait for" {
    start_server_with_gate
    A SET doomed 1 EX 1000
    stall_disk
    A send CONFIG SET maxmemory-policy volatile-ttl maxmemory 1
    held W SET other 1
    B GET cold -> 1
    held B EXISTS doomed
    free_disk
    B <- 0
}

test "replies are held again once appendfsync is back at always" {
    start_server_with_gate
    A CONFIG SET appendfsync no -> OK
    A SET hot 2 -> OK
    A CONFIG SET appendfsync always -> OK
    stall_disk
    held W SET hot 3
    held A GET hot
    B GET cold -> 1
    free_disk
    A <- 3
}

test "an UNSYNCED commit waits for a partition in which it has only read" {
    if {[is_sanitized]} {
        skip "a sanitized program takes no preloaded library"
    }
    set ::gate [scratch_path gate]
    start_server p1
    under [gated_disk $::gate] {start_server p2}
    start_router server {p1 p1 p2 p2}
    P MSET {{b}copy} 0 {{a}hot} 1
    begin_at A {{b}} READ_COMMITTED UNSYNCED
    A GET {{a}hot} -> 1
    stall_disk
    held W SET {{a}hot} 2
    A until GET {{a}hot} -> 2
    A SET {{b}copy} 2 -> OK
    held A TXSPACE.COMMIT
    foreach round {1 2 3 4 5} {
        P SET {{b}other} $round
    }
    P GET {{b}copy} -> 0
    free_disk
    A <- OK
    P GET {{b}copy} -> 2
}
