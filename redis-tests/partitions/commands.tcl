# Commands outside transactions.

source [file join [file dirname [info script]] support partitions.tcl]

test "a pipeline keeps its order across partitions, and behind a command that waits" {
    start_partitions
    for {set i 1} {$i <= 3000} {incr i} {
        set key [lindex {a a a b c} [expr {$i % 5}]]
        lappend commands [list INCR $key]
        lappend expected [incr counts($key)]
    }
    assert_equal [A pipeline $commands] $expected
    A write "PING\r\nBLPOP {b}list 0\r\nSET c later\r\n"
    A <- PONG
    A <- blocks
    B GET c -> 600
    B GET b -> 600
    B RPUSH {{b}list} x
    A <- {[* x]}
    A <- OK
}

test "large values, RESP3 and CLIENT REPLY" {
    start_partitions
    set value [string repeat 0123456789 500000]
    A MSET a $value b $value
    assert {[A GET a] eq $value && [A MGET b a] eq [list $value $value]}
    A HSET c f v
    A HELLO 3
    A HGETALL c -> =%1
    A write "CLIENT REPLY SKIP\r\nSET a 1\r\nCLIENT REPLY OFF\r\nINCR a\r\nCLIENT REPLY ON\r\n"
    A <- OK
    A GET a -> 2
    A RESET
    A HGETALL c -> =*2
}

test "a client that goes takes nothing, and one that hangs up is still answered" {
    start_partitions
    A BLPOP a 0 -> blocks
    A close
    B RPUSH a x
    B LLEN a -> 1
    C write "SET b 1\r\nMSET b 2 c 3\r\nGET c\r\n"
    close [C channel] write
    C <- OK
    C <- OK
    C <- 3
    C <- closed
    set id [D CLIENT ID]
    D BLPOP {{c}list} 0 -> blocks
    B CLIENT UNBLOCK $id -> 1
    D <- nil
}

test "commands on keys of several partitions are atomic" {
    start_partitions
    A MSET a 1 b 2 c 3 -> OK
    A MSETNX {{b}new} 1 {{c}new} 1 a 9 -> 0
    A EXISTS {{b}new} a {{c}new} a b -> 3
    A RENAME a b -> -CROSSSLOT
    A SORT {{a}list} BY w* -> -CROSSSLOT
    A TXSPACE.DEFINE {{a}q} MAXATTEMPTS 1 DEADLETTER {{b}dead} -> -CROSSSLOT
    B TXSPACE.BEGIN
    B SET a 10
    A MGET a b c -> {[1 2 3]}
    A TXSPACE.SESSION NOWAIT
    A DEL b c a -> -LOCKED
    C DEL b c a -> blocks
    C close
    B TXSPACE.COMMIT
    A MGET a b c -> {[10 2 3]}
    A UNLINK a b c nothing -> 3
    await_no_transactions p1 p2 p3
}

test "MGET never sees half of an MSET" {
    start_partitions
    A MSET a 0 b 0 c 0
    for {set i 1} {$i <= 200} {incr i} {
        A send MSET a $i b $i c $i
    }
    while {[lindex [set values [B MGET c a b]] 0] != 200} {
        assert_equal [llength [lsort -unique $values]] 1
    }
}

test "MULTI and WATCH span partitions" {
    start_partitions
    A SET c text
    A WATCH a b
    foreach command {MULTI {INCR a} PING {INCR c} {MSET b 1 a 5} {BLPOP x{b} 0} {MGET a b}} {
        A {*}$command
    }
    A EXEC -> {[1 PONG -ERR OK nil [5 1]]}
    A WATCH a b
    B SET b 2
    A MULTI
    A SET c lost
    A EXEC -> nil
    A MULTI
    A RENAME a b -> -CROSSSLOT
    A EXEC -> -EXECABORT
    B TXSPACE.BEGIN
    B SET a held
    A MULTI
    A SET b 3
    A SET a 3
    A EXEC -> blocks
    C GET b -> 2
    B TXSPACE.ROLLBACK
    A <- {[OK OK]}
    A GET c -> text
}

test "a script keeps to one slot, which it need not declare" {
    start_partitions
    foreach key {a b c} {
        A EVAL "return redis.call('incr', '$key')" 0 -> 1
    }
    A EVAL {redis.call('incr', KEYS[1]) pcall(redis.call, 'get', 'c') return 1} 1 a -> -CROSSSLOT
    A MULTI
    A EVAL {redis.call('incr', KEYS[1]) redis.call('get', 'c')} 1 a
    A INCR a
    A EXEC -> {[-CROSSSLOT 2]}
}
