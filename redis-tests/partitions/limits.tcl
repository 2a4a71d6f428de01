# What one client can make a router and its partitions do.

source [file join [file dirname [info script]] support partitions.tcl]

test "a read whose reply passes a partition's output limit is not repeated for ever" {
    start_partitions {} {client-output-buffer-limit {normal 2mb 0 0}}
    A SET {{b}big} [string repeat x 100000]
    A send MGET {*}[lrepeat 30 {{b}big}]
    A <- closed
    B STRLEN {{b}big} -> 100000
}

test "an EXEC is given up as soon as its replies pass the output limit" {
    start_partitions {client-output-buffer-limit {normal 2mb 0 0}}
    A SET c [string repeat x 100000]
    A pipeline [list MULTI {SET b 1} {*}[lrepeat 30 {GET c}]]
    A send EXEC
    A <- closed
    await_no_transactions p1 p2 p3
    B GET b -> nil
}

proc bytes_sent_by {partitions} {
    set sum 0
    foreach partition $partitions {
        regexp {total_net_output_bytes:(\d+)} [$partition ask INFO stats] -> bytes
        incr sum $bytes
    }
    return $sum
}

test "a blocked read keeps nothing of its vain attempts" {
    start_partitions
    A TXSPACE.DEFINE jobs PARTITIONED
    A TXSPACE.WRITE jobs 1 FIELDS 2 n 1 text [string repeat x 1000000]
    A TXSPACE.BEGIN READ_COMMITTED
    A TXSPACE.CHANGE jobs ID 1 SET n 2
    set before [dict get [B MEMORY STATS] total.allocated]
    # Its reservation goes on finding the entry as it was committed.
    A send TXSPACE.READ jobs WHERE n = 1 ORDERBY text BLOCK 0
    wait_for {[bytes_sent_by {p1 p2 p3}] > 24000000}
    assert {[dict get [B MEMORY STATS] total.allocated] - $before < 12000000}
}

test "no client reaches the internal commands" {
    start_partitions
    set id [A TXSPACE.BEGIN DETACHED ONERROR CONTINUE]
    foreach internal {{TXSPACE.PART CHORES 0} {TXSPACE.PART DO x GET b} {TXSPACE.PART HELLO}} {
        A {*}$internal -> -ERR
        A TXSPACE.WITH $id {*}$internal -> -ERR
        A EVAL {return redis.call(unpack(ARGV))} 1 b {*}$internal -> -ERR
        A MULTI
        A {*}$internal -> -ERR
        A EXEC -> -EXECABORT
    }
}
