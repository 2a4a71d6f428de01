# Indexes, and the commands that look inside.

proc fill {count args} {
    set commands {}
    for {set i 0} {$i < $count} {incr i} {
        lappend commands [list TXSPACE.WRITE s $i {*}$args FIELDS 3 a [expr {$i % 50}] b $i c x]
    }
    P pipeline $commands
}

proc info_of {field} {
    dict get [P TXSPACE.INFO s] $field
}

test "EXPLAIN names the plan" {auto-index no} {
    fill 300
    P TXSPACE.READ s WHERE a = 7 -> {[7 *]}
    P TXSPACE.EXPLAIN s ID 1 -> {[plan id index nil]}
    P TXSPACE.EXPLAIN s -> {[plan order index nil]}
    P TXSPACE.EXPLAIN s WHERE a = 7 -> {[plan scan index nil]}
    P TXSPACE.INDEX s ADD a b -> 1
    P TXSPACE.INDEX s ADD a b -> 0
    P TXSPACE.EXPLAIN s WHERE a = 7 ORDERBY b DESC -> {[plan index index [a b]]}
    P TXSPACE.TAKE s WHERE a = 7 AND b < 250 ORDERBY b DESC -> {[207 *]}
    P TXSPACE.EXPLAIN s WHERE b = 7 -> {[plan scan index nil]}
    P TXSPACE.INDEX s DROP a -> 0
    P TXSPACE.INDEX s DROP a b -> 1
    P TXSPACE.EXPLAIN s WHERE a = 7 -> {[plan scan index nil]}
}

test "a big index is ready when INDEX replies, and waits for no transaction" {
    fill 5000
    A TXSPACE.BEGIN
    A TXSPACE.CHANGE s ID 1 SET b new -> 1
    P TXSPACE.INDEX s ADD b -> 1
    P TXSPACE.EXPLAIN s WHERE b = new -> {[plan index index [b]]}
    P TXSPACE.READ s WHERE b = new DIRTY_READ -> {[1 *]}
    P TXSPACE.READ s WHERE b = 1 READ_COMMITTED -> {[1 *]}
    A TXSPACE.INDEX s ADD a -> -ERR
}

test "a template that scans gets an index, up to a bound" {
    fill 3000
    P TXSPACE.READ s WHERE a = 7 ORDERBY b DESC -> {[2957 *]}
    P until TXSPACE.EXPLAIN s WHERE a = 7 ORDERBY b -> {[plan index index [a b]]}
    for {set i 0} {$i < 30} {incr i} {
        P TXSPACE.READ s WHERE other$i = 1 -> nil
    }
    assert_equal [llength [info_of automatic-indexes]] 8
}

test "INFO counts entries, takes, delays and waiters" {
    P TXSPACE.DEFINE s BACKOFF 5 50 MAXATTEMPTS 3 DEADLETTER dead
    fill 3
    P TXSPACE.WRITE s later DELAY 100000 FIELDS 1 a 1
    A TXSPACE.BEGIN
    A TXSPACE.TAKE s COUNT 2
    A TXSPACE.WRITE s uncommitted FIELDS 1 a 1
    B TXSPACE.TAKE s WHERE a = none BLOCK 0 -> blocks
    foreach {field value} {
        entries 4 taken 2 delayed 1 waiters 1 locking PESSIMISTIC granularity ENTRY
        backoff-min-ms 5 backoff-max-ms 50 maxattempts 3 deadletter dead indexes {}
    } {
        assert_equal [info_of $field] $value
    }
}

test "TXNS, LOCKS and the errors say who waits for whom" {
    set a [A TXSPACE.BEGIN NAME first]
    set b [B TXSPACE.BEGIN SERIALIZABLE]
    A TXSPACE.WRITE s 1 FIELDS 1 v 1
    B SET k 1
    P SET other 1
    P TXSPACE.TAKE s ID 1 NOWAIT -> "-LOCKED entry '1' of 's' is locked by $a (first)*"
    B TXSPACE.READ s ID 1 -> blocks
    lassign [P TXSPACE.TXNS] first second
    foreach {field value} [list id $a name first state active client [A CLIENT ID] locks 1] {
        assert_equal [dict get $first $field] $value
    }
    assert_equal [dict get $second level] SERIALIZABLE
    assert_equal [dict get $second waiting-for] $a
    P TXSPACE.LOCKS s -> {[
        [key s id 1 mode exclusive txn $a granted 1 age-ms * kind entry db 0]
        [key s id 1 mode shared txn $b granted 0 age-ms * kind entry db 0]
    ]}
    assert_equal [llength [P TXSPACE.LOCKS]] 3
    A GET k -> nil
    B <- "-DEADLOCK *$a (first)*"
    P TXSPACE.DEADLOCKS -> {[[time * victim $b cycle [$a $b]]]}
    A TXSPACE.COMMIT
    P TXSPACE.LOCKS -> {[]}
    P TXSPACE.TXNS -> {[]}
}

test "many entries that expire together are all absent at once" {
    A TXSPACE.BEGIN
    set commands {}
    for {set i 0} {$i < 5000} {incr i} {
        lappend commands [list TXSPACE.WRITE s $i LEASE 1 FIELDS 1 v 1]
    }
    A pipeline $commands
    A TXSPACE.WRITE s last FIELDS 1 v 1
    A TXSPACE.COMMIT
    A TXSPACE.READ other BLOCK 2 -> nil
    A TXSPACE.TAKE s COUNT ALL -> {[[last *]]}
    A until DBSIZE -> 0
}

test "a delay that has ended stays so under a prepared table lock, after a crash" {
    P TXSPACE.WRITE s a DELAY 1 FIELDS 1 v 1
    P TXSPACE.READ s BLOCK 0 -> {[a *]}
    A TXSPACE.BEGIN
    A TXSPACE.LOCK s EXCLUSIVE
    A TXSPACE.PREPARE
    server kill
    server start
    B TXSPACE.COUNT s -> 1
}
