# The directives that govern locks and transactions.

test "lock-timeout ends a wait that names no timeout" {lock-timeout 30} {
    A TXSPACE.BEGIN
    A SET k 1
    B SET k 2 -> -LOCKED
    B TXSPACE.SESSION LOCKTIMEOUT 60000
    B SET k 2 -> blocks
    C SET k 3 -> -LOCKED
    B <- blocks
}

test "BLOCK replaces lock-timeout" {lock-timeout 0} {
    A TXSPACE.BEGIN
    A TXSPACE.WRITE s 1 FIELDS 1 v 1
    B TXSPACE.READ s ID 1 -> -LOCKED
    B TXSPACE.READ s ID 1 BLOCK 0 -> blocks
    A TXSPACE.COMMIT
    B <- {[1 *]}
}

test "txn-lease is for detached transactions that name no lease" {txn-lease 30} {
    set attached [A TXSPACE.BEGIN]
    set endless [B TXSPACE.BEGIN DETACHED LEASE 0]
    set detached [B TXSPACE.BEGIN DETACHED]
    B until TXSPACE.STATUS $detached -> aborted
    B TXSPACE.STATUS $attached -> active
    B TXSPACE.STATUS $endless -> active
}

proc write_entries {client count} {
    for {set id 0} {$id < $count} {incr id} {
        $client TXSPACE.WRITE s $id FIELDS 1 v $id
    }
}

test "past lock-escalation the space is locked instead" {lock-escalation 10} {
    write_entries P 100
    A TXSPACE.BEGIN
    A TXSPACE.COUNT s -> 100
    assert {[llength [P TXSPACE.LOCKS s]] <= 12}
    B TXSPACE.TAKE s ID 99 NOWAIT -> -LOCKED
    B TXSPACE.READ s ID 99 -> {[99 *]}
    A TXSPACE.COMMIT
    P TXSPACE.LOCKS -> {[]}
}

test "an escalated shared lock does not stop its holder from writing" {lock-escalation 10} {
    write_entries P 100
    A TXSPACE.BEGIN UPGRADE STRICT
    A TXSPACE.COUNT s -> 100
    A TXSPACE.WRITE s new FIELDS 1 v 1 -> new
    B TXSPACE.READ s ID new NOWAIT -> -LOCKED
    A TXSPACE.COMMIT -> OK
}

test "escalated templates still stop phantoms" {lock-escalation 10} {
    P TXSPACE.DEFINE s
    A TXSPACE.BEGIN SERIALIZABLE
    for {set v 0} {$v < 50} {incr v} {
        A TXSPACE.COUNT s WHERE v = $v -> 0
    }
    assert {[llength [P TXSPACE.LOCKS s]] <= 12}
    foreach v {0 49} {
        B TXSPACE.WRITE s * NOWAIT FIELDS 1 v $v -> -LOCKED
    }
}

test "ROLLBACK TO undoes an escalation and keeps the older locks" {lock-escalation 10} {
    write_entries P 100
    A TXSPACE.BEGIN
    A TXSPACE.READ s ID 5
    A TXSPACE.SAVEPOINT before
    A TXSPACE.TAKE s COUNT ALL
    A TXSPACE.ROLLBACK TO before
    B TXSPACE.TAKE s ID 5 NOWAIT -> -LOCKED
    B TXSPACE.TAKE s ID 6 NOWAIT -> {[6 *]}
}

test "a read that escalates does not wait behind a writer that it holds up" {lock-escalation 3} {
    write_entries P 10
    H TXSPACE.BEGIN
    H TXSPACE.READ s ID 9
    W TXSPACE.TAKE s ID 9 -> blocks
    A TXSPACE.BEGIN
    A TXSPACE.COUNT s NOWAIT -> 10
}

test "a write goes ahead among thousands of templates that it does not match" {
    set reads {{TXSPACE.BEGIN SERIALIZABLE}}
    for {set v 0} {$v < 3000} {incr v} {
        lappend reads [list TXSPACE.COUNT s WHERE v = $v]
    }
    A pipeline $reads
    B TXSPACE.WRITE s 1 NOWAIT FIELDS 1 v 3000 -> 1
    B TXSPACE.WRITE s 2 NOWAIT FIELDS 1 v 2999 -> -LOCKED
}
