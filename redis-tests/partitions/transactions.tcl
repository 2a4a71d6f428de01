# Transactions and deadlocks across partitions.

source [file join [file dirname [info script]] support partitions.tcl]

test "a transaction at its commit point commits in one phase" {
    start_partitions
    foreach key {a b c} {
        A pipeline [list TXSPACE.BEGIN [list SET $key 1] TXSPACE.COMMIT]
    }
    foreach partition {p1 p2 p3} {
        assert {![string match *part|prepare* [$partition ask INFO commandstats]]}
    }
    A MGET a b c -> {[1 1 1]}
}

test "a detached transaction works through any router, one command at a time" {
    start_router other [start_partitions]
    connect O other
    set id [begin_at A {{b}} DETACHED]
    A TXSPACE.WITH $id SET c 1
    O TXSPACE.WITH $id MSET a 2 b 3
    O TXSPACE.TAKE {{a}q} BLOCK 0 TXN $id -> blocks
    A TXSPACE.WITH $id GET b -> -TXBUSY
    A TXSPACE.WITH $id GET c -> -TXBUSY
    A TXSPACE.COMMIT TXN $id -> -TXBUSY
    O close
    A until TXSPACE.WITH $id GET a -> 2
    O TXSPACE.COMMIT TXN $id -> OK
    A TXSPACE.COMMIT TXN $id -> OK
    A MGET a b c -> {[2 3 1]}
}

test "savepoints reach partitions that join later" {
    start_partitions
    begin_at A {{b}}
    A SET c 1
    A TXSPACE.SAVEPOINT outer
    A TXSPACE.SAVEPOINT inner
    A MSET a 2 c 2
    A TXSPACE.RELEASE inner
    A TXSPACE.SAVEPOINT last
    A SET c 3
    A LPUSH a x -> -WRONGTYPE
    A GET b -> -TXABORTED
    A TXSPACE.ROLLBACK TO last
    A MGET a c -> {[2 2]}
    B SET a other -> blocks
    A TXSPACE.ROLLBACK TO outer
    B <- OK
    A TXSPACE.COMMIT
    A MGET a c -> {[other 1]}
}

test "under ONERROR CONTINUE a command is undone in all partitions" {
    start_partitions
    B TXSPACE.BEGIN
    B SET a held
    A TXSPACE.BEGIN ONERROR CONTINUE NOWAIT
    A MSET b 1 c 1 a 1 -> -LOCKED
    C MSET b 2 c 2 -> OK
    A INCR c -> 3
    A TXSPACE.COMMIT -> OK
}

test "the router's own errors fail the transaction" {
    start_partitions
    foreach command {{RENAME a b} NONSENSE GET TXSPACE.BEGIN} {
        set id [A TXSPACE.BEGIN]
        A SET a 1
        A pipeline [list $command]
        A TXSPACE.STATUS $id -> failed
        A TXSPACE.COMMIT -> -TXABORTED
    }
    A GET a -> nil
}

test "an attempt is counted once in each partition, on the terms of the rollback" {
    start_partitions
    foreach space {a b c} {
        A TXSPACE.WRITE $space 1 FIELDS 1 n 1
    }
    foreach {ending attempts} {{A TXSPACE.ROLLBACK NOATTEMPT} 0 {A close} 1 {A RESET} 2
                               {A TXSPACE.RENEW LEASE 1} 3 {A TXSPACE.ROLLBACK REASON why} 4} {
        A close
        A TXSPACE.BEGIN
        foreach space {a b c} {
            A TXSPACE.TAKE $space -> {[1 *]}
        }
        {*}$ending
        assert_equal [lmap space {a b c} {attempts_of B $space 1}] [lrepeat 3 $attempts]
    }
    foreach space {a b c} {
        assert_equal [dict get [lindex [B TXSPACE.BROWSE $space 0] 1 0 2] reason] why
    }
}

test "a prepared transaction outlasts every process, and holds up no read" {
    start_partitions
    set id [A TXSPACE.BEGIN]
    A MSET a 1 b 2 c 3
    A TXSPACE.PREPARE -> OK
    A MGET a b c -> {[nil nil nil]}
    p2 ask SAVE
    foreach process {server p1 p2 p3} {
        $process kill
    }
    foreach process {p1 p2 p3 server} {
        $process start
    }
    A TXSPACE.STATUS $id -> prepared
    A MGET a b c -> {[nil nil nil]}
    B SET a 9 -> blocks
    A TXSPACE.COMMIT TXN $id -> OK
    B <- OK
    A MGET a b c -> {[9 2 3]}
}

test "a conflict in one partition rolls back all" {
    start_partitions
    A TXSPACE.DEFINE c LOCKING OPTIMISTIC
    A TXSPACE.WRITE c 1 FIELDS 1 n 1
    begin_at A {{b}}
    A MSET a 1 b 1
    A TXSPACE.CHANGE c ID 1 INCRBY n 1
    B TXSPACE.CHANGE c ID 1 INCRBY n 1
    A TXSPACE.COMMIT -> -CONFLICT
    A MGET a b -> {[nil nil]}
    await_no_transactions p1 p2 p3
}

test "tokens grow across partitions" {
    start_partitions
    A TXSPACE.BEGIN
    set token 0
    foreach key {a b c c b a b} {
        A TXSPACE.LOCK $key EXCLUSIVE -> {>$token}
        set token [A TXSPACE.LOCK $key EXCLUSIVE]
    }
}

test "the youngest transaction of a cycle over three partitions is its victim" {
    start_router other [start_partitions {} {lock-timeout 60000}]
    connect C other
    foreach client {A C B D} key {a c b {{a}unrelated}} {
        $client TXSPACE.BEGIN
        $client SET $key 1
    }
    D SET b 0 -> blocks
    A SET b 2 -> blocks
    B SET c 2 -> blocks
    C SET a 2 -> blocks
    B <- -DEADLOCK
    D <- OK
    D TXSPACE.COMMIT
    A <- OK
    A TXSPACE.COMMIT
    C <- OK
    B GET a -> -TXABORTED
}

test "a command outside a transaction is no victim" {
    start_partitions {} {lock-timeout 60000}
    A TXSPACE.BEGIN
    A SET a 1
    B MSET b 2 a 2 -> blocks
    A SET b 1 -> -DEADLOCK
    B <- OK
}

test "in a cycle of only such commands, one lets go" {
    start_partitions {} {lock-timeout 60000}
    C TXSPACE.BEGIN
    C SET {{c}gate} 1
    foreach client {A B} first {a b} second {b a} {
        $client MULTI
        $client INCR $first
        $client MSET {{c}gate} 1 $first.x{$first} 1
        $client INCR $second
        $client EXEC -> blocks
    }
    C TXSPACE.COMMIT
    A <- {[* OK *]}
    B <- {[* OK *]}
    C MGET a b -> {[2 2]}
}
