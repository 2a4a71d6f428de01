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

test "replies that are still being collected count toward maxmemory-clients" {
    start_partitions {maxmemory-clients 2mb}
    A SET c [string repeat x 100000]
    A pipeline [list MULTI {SET b 1} {*}[lrepeat 30 {GET c}] {SET a 1}]
    B TXSPACE.BEGIN
    B SET a 0
    A send EXEC
    A <- closed
    B TXSPACE.ROLLBACK -> OK
    await_no_transactions p1 p2 p3
}

test "a move is not bound by the partitions' limits on clients" {
    start_partitions {} {proto-max-bulk-len 1mb client-query-buffer-limit 1mb
        maxmemory-clients 2mb client-output-buffer-limit {normal 1mb 0 0}}
    foreach number {1 2 3 4 5 6} {
        A SET "{b}$number" [string repeat x 900000]
    }
    A TXSPACE.PARTITION REMOVE p1 -> OK
    wait_for {[llength [A TXSPACE.PARTITION LIST]] == 2}
    A STRLEN {{b}6} -> 900000
}

# A sanitizer needs address space of its own.
if {![is_sanitized]} {
    test "a command that cannot get a stack is refused, and the router goes on" {
        start_partitions
        B PING
        C PING
        # Whatever stacks are spare go to these.
        foreach client {P Q R S} {
            $client BLPOP a b 0 -> blocks
        }
        regexp {VmSize:\s+(\d+)} [exec cat /proc/[server pid]/status] -> kilobytes
        exec prlimit --pid [server pid] --as=[expr {($kilobytes + 200) * 1024}]:
        B MSET a 1 b 1 -> {-ERR *too many commands*}
        C TXSPACE.BEGIN -> {-ERR *too many commands*}
        C SET c 1 -> -TXABORTED
        exec prlimit --pid [server pid] --as=unlimited:
        C TXSPACE.ROLLBACK -> OK
        B MGET a b c -> {[nil nil nil]}
    }
}
