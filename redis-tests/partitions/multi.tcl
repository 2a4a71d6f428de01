# A MULTI that spans partitions.

source [file join [file dirname [info script]] support moves.tcl]

# Queues the commands, and sends EXEC.
proc send_multi {client args} {
    $client MULTI
    foreach command $args {
        $client {*}$command -> QUEUED
    }
    $client send EXEC
}

test "a partition without memory refuses all of it" {
    start_partitions
    p2 ask CONFIG SET maxmemory 1
    foreach command {{SET c 1} {MSET a 1 c 1} {EVAL {redis.call('incr', KEYS[1])} 1 c}} {
        send_multi A {SET b 1} $command
        A <- {-EXECABORT *OOM*}
    }
    A DBSIZE -> 0
}

test "so does a limit on transactions" {
    start_partitions {} {max-txn-bytes 10000 max-txn-locks 3}
    send_multi A {SET b 1} [list SET c [string repeat x 20000]]
    A <- {-ERR *max-txn-bytes*}
    send_multi A {SET b 1} {MSET c 1 {{c}1} 1 {{c}2} 1 {{c}3} 1 {{c}4} 1 {{c}5} 1}
    A <- {-ERR *max-txn-locks*}
    A DBSIZE -> 0
}

test "a script's own error is one of the replies, whatever its code" {
    start_partitions
    foreach code {LOCKED UNAVAILABLE OOM BUSY MISCONF} {
        set script "return redis.error_reply('$code by the script')"
        send_multi A {SET b 1} [list EVAL $script 1 c] [list EVAL $script 0]
        A <- "\[OK -$code -$code\]"
    }
}

test "it is whole, though a partition is removed while it waits" {
    start_partitions
    begin_at A {{b}}
    A SET b 0
    send_multi B {SET b 1} {SET a 1}
    B <- blocks
    remove_partition p3
    A TXSPACE.COMMIT
    B <- {[OK OK]}
    B MGET a b -> {[1 1]}
}

test "one that only reads keys waits for no open transaction" {
    start_partitions
    A MSET a 0 b 0 c 0
    A TXSPACE.BEGIN
    A MSET a 1 b 1
    send_multi B {GET a} {PING} {MGET c b a} {LLEN b} {EXISTS a b} {GET c}
    B <- {[0 PONG [0 0 0] -WRONGTYPE 2 0]}
}

test "and it never sees half of a commit" {
    start_partitions
    A MSET a 0 b 0 c 0
    foreach n [numbers 200] {
        A send MSET a $n b $n c $n
    }
    for {set seen 0} {$seen < 199} {} {
        set values [lindex [B pipeline {MULTI {GET b} {GET a} {MGET c b} EXEC}] end]
        set seen [lindex $values 0]
        assert_equal $values [list $seen $seen [list $seen $seen]]
    }
}

test "it is no transaction to its commands, and one command to a failed transaction" {
    start_partitions
    send_multi A {SET b 1} {TXSPACE.READ c EXCLUSIVE_READ_LOCK}
    A <- {[OK -ERR]}
    A TXSPACE.BEGIN
    A LLEN b -> -WRONGTYPE
    send_multi A {MGET a b} {DBSIZE}
    A <- -TXABORTED
}

test "the router's own transaction is none to LOCK, UNLOCK and STABLE" {
    start_partitions
    A pipeline {
        MULTI {MSET a 1 b 1} {GET c} {TXSPACE.UNLOCK c} {TXSPACE.LOCK c SHARED}
        {TXSPACE.SCAN s 0 STABLE}
    }
    A EXEC -> {[OK nil -NOTXN -NOTXN -ERR]}
}
