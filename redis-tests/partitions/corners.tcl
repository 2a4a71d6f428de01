# Where partitions meet other features.

source [file join [file dirname [info script]] support moves.tcl]

test "an id that no partition has made never falls back to auto-commit" {
    start_partitions
    A TXSPACE.DEFINE s PARTITIONED
    foreach id {a b c} {
        A TXSPACE.WRITE s $id FIELDS 1 n 1
    }
    foreach txn {nonsense tx0 tx1 tx4000000000000000000} {
        foreach command {
            {MSET a 1 b 1} {MGET a b} {SET a 1} {DEL s a} {BLPOP a b 0} DBSIZE {PUBLISH c m}
            {EVAL {return 1} 0} {TXSPACE.TAKE s} {TXSPACE.DEFINE t PARTITIONED}
        } {
            A TXSPACE.WITH $txn {*}$command -> -NOTXN
        }
        foreach command {
            {TXSPACE.TAKE s} {TXSPACE.TAKE s COUNT ALL} {TXSPACE.TAKE s ORDERBY n COUNT 2}
            {TXSPACE.READ s BLOCK 0} {TXSPACE.COUNT s} {TXSPACE.CHANGE s COUNT ALL SET n 2}
            {TXSPACE.TAKEANY 2 a s} {TXSPACE.TAKEANY 2 a b BLOCK 0} {TXSPACE.LOCK s SHARED}
            {TXSPACE.UNLOCK s} {TXSPACE.SCAN s 0}
        } {
            A {*}$command TXN $txn -> -NOTXN
        }
        A TXSPACE.WRITE s * TXN $txn FIELDS 1 n 1 -> -NOTXN
    }
    A DBSIZE -> 1
    A TXSPACE.COUNT s WHERE n = 1 -> 3
}

test "what one server has made PARTITIONED is spread only once it keeps the rules" {
    start_server p1
    connect P p1
    foreach n [numbers 30] {
        P TXSPACE.WRITE s $n FIELDS 1 n $n
    }
    P TXSPACE.DEFINE s PARTITIONED MAXATTEMPTS 1 DEADLETTER dead
    P EXPIRE s 1000
    start_router server {p1 ::p1}
    A pipeline {TXSPACE.BEGIN {TXSPACE.TAKE s} TXSPACE.ROLLBACK}
    A until TXSPACE.TAKE dead -> *
    start_server p2
    A TXSPACE.PARTITION ADD p2 [address_of p2] -> {-ERR *'s'*DEADLETTER*}
    A TXSPACE.DEFINE dead PARTITIONED
    A TXSPACE.PARTITION ADD p2 [address_of p2] -> {-ERR *'s'*PERSIST*}
    A PERSIST s -> 1
    A TXSPACE.PARTITION ADD p2 [address_of p2] -> OK
    await_rest
    assert {[p2 ask TXSPACE.COUNT s] > 0}
    A pipeline {TXSPACE.BEGIN {TXSPACE.TAKE s COUNT ALL} TXSPACE.ROLLBACK}
    A until TXSPACE.COUNT dead -> 29
}

test "no space becomes PARTITIONED with a pause or an expiry in one part alone" {
    start_partitions
    A TXSPACE.PAUSE s
    A TXSPACE.BEGIN
    A TXSPACE.DEFINE s PARTITIONED -> {-ERR *paused*}
    A TXSPACE.ROLLBACK
    A pipeline {MULTI {TXSPACE.DEFINE s PARTITIONED}}
    A EXEC -> {[-ERR]}
    A EXPIRE s 1000 -> 1
    A TXSPACE.DEFINE s PARTITIONED -> {-ERR *PERSIST*}
    A PERSIST s
    A TXSPACE.DEFINE s PARTITIONED -> OK
    foreach id {a b c} {
        A TXSPACE.WRITE s $id FIELDS 1 n 1
    }
    A TXSPACE.TAKE s -> nil
}

test "INDEX, PAUSE and RESUME work in a MULTI that spans partitions" {
    start_partitions
    A pipeline {
        MULTI {TXSPACE.DEFINE s PARTITIONED} {TXSPACE.INDEX s ADD n} {TXSPACE.PAUSE s} {SET b 1}
        {TXSPACE.PAUSE b} {TXSPACE.PAUSE c} {TXSPACE.WRITE s a FIELDS 1 n 1}
        {TXSPACE.WRITE s b FIELDS 1 n 1}
    }
    A EXEC -> {[OK 1 1 OK -WRONGTYPE 1 a b]}
    A TXSPACE.TAKE s -> nil
    A TXSPACE.INDEX s ADD n -> 0

    A pipeline {{WATCH a} {SET a 1} MULTI {TXSPACE.RESUME s}}
    A EXEC -> nil
    A pipeline {MULTI {TXSPACE.RESUME s} {TXSPACE.TAKE s}}
    A EXEC -> {[-ERR nil]}
    A pipeline {TXSPACE.BEGIN MULTI {TXSPACE.RESUME s}}
    A EXEC -> {[-ERR]}
    A TXSPACE.ROLLBACK
    A pipeline {MULTI {TXSPACE.RESUME s} {TXSPACE.RESUME c}}
    A EXEC -> {[1 1]}
    A TXSPACE.TAKE s COUNT ALL -> {[* *]}
}

test "in MULTI a script may declare a PARTITIONED space that is new to the router" {
    start_router other [start_partitions]
    connect O other
    O TXSPACE.DEFINE s PARTITIONED
    set script {return redis.call('TXSPACE.WRITE', KEYS[1], KEYS[2], 'FIELDS', 1, 'n', 1)}
    assert_equal [A pipeline [list MULTI [list EVAL $script 2 s a] EXEC]] {OK QUEUED a}
    A MULTI
    A EVAL $script 2 b a -> -CROSSSLOT
    A EXEC -> -EXECABORT
}

test "registrations, cached scripts and functions outlast the partition that had them" {
    start_partitions
    S SUBSCRIBE kept leased
    S read
    A TXSPACE.NOTIFY b kept
    A TXSPACE.NOTIFY {{b}2} leased LEASE 600000
    set sha [A SCRIPT LOAD {return redis.call('INCR', KEYS[1])}]
    start_server p4
    A TXSPACE.PARTITION ADD p4 [address_of p4] -> OK
    set loaded 0
    while {$loaded < 3 || 1 in [dict values [listed moving]]} {
        set name f[incr loaded]
        A FUNCTION LOAD "#!lua name=$name\nredis.register_function('$name', function() end)"
    }
    assert_equal [llength [p4 ask FUNCTION LIST]] $loaded
    remove_partition p1
    p1 stop
    foreach n [numbers 12] {
        A EVALSHA $sha 1 key$n -> 1
    }
    B TXSPACE.WRITE b x FIELDS 1 n 1
    S <- {[message kept *]}
    B TXSPACE.WRITE {{b}2} x FIELDS 1 n 1
    S <- {[message leased *]}
}

# Has the client send the commands over and over, and then set the key `done`.
proc keep_busy {client rounds commands} {
    $client write [string repeat [join [lmap words $commands {encode_command $words}] ""] $rounds]
    $client send INCR done
}

test "a read without locks is never torn, however many routers commit" {
    start_router other [start_partitions]
    A TXSPACE.DEFINE s PARTITIONED
    foreach client {C D E F} router {server other server other} {
        connect $client $router
        A TXSPACE.WRITE s "{a}$client" FIELDS 1 n 1
    }
    foreach client {C D E F} {
        keep_busy $client 15 [concat {*}[lmap from {a b c} to {b c a} {
            list TXSPACE.BEGIN [list TXSPACE.TAKE s ID "{$from}$client"] \
                [list TXSPACE.WRITE s "{$to}$client" FIELDS 1 n 1] TXSPACE.COMMIT
        }]]
    }
    while {[B GET done] ne 4} {
        B TXSPACE.COUNT s -> 4
    }
}

test "MGET of keys that keep changing waits for no open transaction" {
    start_partitions {} {lock-timeout 0}
    A TXSPACE.BEGIN
    A SET b uncommitted
    foreach client {C D E F} {
        $client TXSPACE.SESSION LOCKTIMEOUT 60000
        keep_busy $client 100 {{INCR a} {INCR c}}
    }
    while {[B GET done] ne 4} {
        lassign [string map {nil 0} [B MGET a b c]] first held second
        assert {$held eq 0 && $first >= $second && $first <= $second + 4}
    }
}
