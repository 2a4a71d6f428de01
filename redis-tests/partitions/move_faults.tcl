# Routers and partitions that die or stand still while slots move.

source [file join [file dirname [info script]] support moves.tcl]

proc injure_during_move {victim injury stops} {
    with_gates {
        fill A 200
        fill_parts jobs 20 p1 p2 p3
        set gate [stop_removal_at $stops]
        if {$injury eq "dies"} {
            if {$victim eq "p2"} {p2 ask SAVE}
            $victim kill
            $gate [expr {$victim in [list server [string map {g p} $gate]] ? "cut" : "open"}]
            if {$victim ne "server"} {$victim start}
        } else {
            $victim signal STOP
            $gate open
        }
        if {$injury ne "dies" && $victim ne "server"} {
            wait_for {[dict get [listed reachable] $victim] == 0}
            $victim signal CONT
        }
        start_router other $partitions
        connect O other
        O MSET {*}[concat {*}[lmap n [numbers 50] {list late$n $n}]]
        await_rest other
        if {$injury ne "dies"} {$victim signal CONT}
        assert_equal [listed slots other] {p2 8192 p3 8192}
        assert_filled O 200
        assert_filled O 50 late
        assert_equal [count_parts jobs p2 p3] 20
        assert_equal [expr {[p2 ask DBSIZE] + [p3 ask DBSIZE]}] 252
    }
}

foreach {step stops} {
    "once the move is planned"    {g1 before PULL}
    "before the data is staged"   {g2 before STAGE}
    "once the data is staged"     {g2 after STAGE}
    "before the switch"           {g1 before SWITCH}
    "before the target has heard" {g1 before SWITCH g2 before MAP}
    "once the target has heard"   {g1 before SWITCH g2 after MAP}
    "before the end"              {g1 before SETTLED}
} {
    foreach victim {server p1 p2} role {router source target} {
        foreach injury {dies "stands still"} {
            test "the $role $injury $step" [list injure_during_move $victim $injury $stops]
        }
    }
}

foreach {moment word} {before JOIN after JOIN after STAGE before MAP} {
    test "a new partition dies $moment $word" [string map [list MOMENT $moment WORD $word] {
        with_gates {
            fill A 200
            Gate create ::g4 [start_server p4]
            g4 shut_at MOMENT WORD
            A TXSPACE.PARTITION ADD p4 [address_of g4] -> OK
            wait_for {[g4 is_shut]}
            p4 kill
            g4 cut
            p4 start
            await_rest
            assert_equal [listed slots] {p1 4096 p2 4096 p3 4096 p4 4096}
            assert_filled A 200
        }
    }]
}

test "what is staged is not seen, and a flush is not undone" {
    with_gates {
        fill A 200
        set before [p2 ask DBSIZE]
        stop_removal_at {g1 before SWITCH}
        assert_equal [p2 ask DBSIZE] $before
        foreach partition {p2 p1 p3} {
            $partition ask FLUSHALL
        }
        g1 open
        await_rest
        assert_equal [listed keys] {p2 0 p3 0}
    }
}

test "keys that change while they are copied arrive as they end up" {
    with_gates {
        set changes {
            {LPOP {{b}list} 5} {RPUSH {{b}list} x} {XADD {{b}stream} 2-1 f v}
            {XADD {{b}stream} 3-1 g w}
            {XREADGROUP GROUP g c STREAMS {{b}stream} >} {XACK {{b}stream} g 2-1}
            {RENAME {{b}old} {{b}new}} {APPEND {{b}new} more} {DEL {{b}gone}} {SADD {{b}fresh} 1}
            {TXSPACE.TAKE {{b}jobs}} {TXSPACE.WRITE {{b}jobs} 2 FIELDS 1 n 2}
            {TXSPACE.BEGIN DETACHED} {INCR {{b}count}}
        }
        A RPUSH {{b}list} {*}[numbers 3000]
        A XGROUP CREATE {{b}stream} g 0 MKSTREAM
        A MSET {{b}old} text {{b}gone} 1
        A TXSPACE.WRITE {{b}jobs} 1 FIELDS 1 n 1
        A PEXPIRE {{b}jobs} 100000
        connect P p1
        stop_removal_at {g2 before STAGE}
        set id [lindex [P pipeline $changes] end-1]
        P TXSPACE.WITH $id SET {{b}prepared} 1
        P TXSPACE.PREPARE TXN $id
        P TXSPACE.COMMIT TXN $id
        g2 open
        await_rest
        B LRANGE {{b}list} 0 0 -> {[5]}
        B LLEN {{b}list} -> 2996
        B XPENDING {{b}stream} g -> {[1 3-1 3-1 *]}
        B MGET {{b}old} {{b}new} {{b}gone} {{b}count} {{b}prepared} -> {[nil textmore nil 1 1]}
        B SCARD {{b}fresh} -> 1
        B TXSPACE.READ {{b}jobs} COUNT 5 -> {[[2 [n 2]]]}
        assert_equal [B PTTL {{b}jobs}] -1
    }
}

test "XREAD misses no entry that is added before it has followed its stream" {
    with_gates {
        start_router other $partitions
        connect B other
        A XADD {{b}stream} 1-1 f v
        B XREAD BLOCK 0 STREAMS {{b}stream} {{b}none} $ $ -> blocks
        other signal STOP
        remove_partition p1
        A XADD {{b}stream} 2-1 f v
        other signal CONT
        B <- {[[* [[2-1 [f v]]]]]}
    }
}

# The slot of {t141} is among the highest of p1, which go first.
foreach {how saves} {log 0 checkpoint 1} {
    test "tidying after a switch goes on from the $how" [string map [list SAVES $saves] {
        with_gates {
            A EVAL {for n = 1, 60000 do redis.call('set', KEYS[1] .. n, n) end} 1 {{t141}}
            stop_removal_at {g1 before SWITCH g2 after MAP}
            foreach partition {p1 p2} {
                if {SAVES} {$partition ask SAVE}
                $partition kill
            }
            g2 cut
            p1 start
            p2 start
            assert_equal [p2 ask DBSIZE] 60000
            # The removal goes on meanwhile, and may have taken all its slots.
            catch {p1 ask DBSIZE} size
            assert {$size eq "0" || [regexp {has no slots|has been removed} $size]}
            await_rest
            assert {![string match *db0:* [p1 ask INFO keyspace]]}
            B GET {{t141}60000} -> 60000
        }
    }]
}
