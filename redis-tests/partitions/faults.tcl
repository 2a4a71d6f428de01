# Routers and partitions that die or stand still.

source [file join [file dirname [info script]] support partitions.tcl]

# The commit point is p1. It decides when COMMIT has run there.
proc kill_during_commit {victim gate moment word outcome} {
    with_gates {
        start_router other $partitions
        connect O other
        O TXSPACE.WRITE {{c}jobs} 1 FIELDS 1 n 1
        set id [begin_at A {{b}}]
        A MSET a 1 b 1 c 1
        A TXSPACE.TAKE {{c}jobs} -> {[1 *]}
        $gate shut_at $moment $word
        A send TXSPACE.COMMIT
        wait_for {[$gate is_shut]}
        $victim kill
        $gate [expr {$victim in [list server [string map {g p} $gate]] ? "cut" : "open"}]
        if {$victim ne "server"} {
            $victim start
        }
        O until TXSPACE.STATUS $id -> $outcome
        if {$outcome eq "committed"} {
            O MGET a b c -> {[1 1 1]}
            O TXSPACE.COUNT {{c}jobs} -> 0
        } else {
            O MGET a b c -> {[nil nil nil]}
            assert_equal [attempts_of O {{c}jobs} 1] 0
        }
        await_no_transactions p1 p2 p3
    }
}

foreach {gate moment word outcomes} {
    g2 before PREPARE        {aborted   aborted   aborted}
    g2 after  PREPARE        {aborted   aborted   aborted}
    g1 before TXSPACE.COMMIT {aborted   aborted   committed}
    g1 after  TXSPACE.COMMIT {committed committed committed}
    g2 before END            {committed committed committed}
    g2 after  END            {committed committed committed}
    g1 before FORGET         {committed committed committed}
} {
    foreach victim {server p1 p2} role {router "commit point" participant} outcome $outcomes {
        test "the $role dies $moment $word" \
            [list kill_during_commit $victim $gate $moment $word $outcome]
    }
}

test "reads that never wait do wait for a commit that is under way" {
    with_gates {
        A TXSPACE.WRITE {{c}space} 0 FIELDS 1 n 0
        begin_at A {{b}}
        A MSET b 1 c 1
        A TXSPACE.WRITE {{c}space} 1 FIELDS 1 n 1
        g2 shut_at before END
        A send TXSPACE.COMMIT
        wait_for {[g2 is_shut]}
        B GET b -> 1
        foreach client {P Q R} {
            connect $client p2
        }
        P TXSPACE.READ {{c}space} WHERE n = 0 READ_COMMITTED -> {[0 *]}
        P GET c -> blocks
        Q TXSPACE.COUNT {{c}space} -> blocks
        R DBSIZE -> blocks
        g2 open
        P <- 1
        Q <- 2
        R <- 2
        A <- OK
    }
}

test "so do BROWSE, a unique write, and an EXEC for the keys that it watches" {
    with_gates {
        A TXSPACE.WRITE {{c}jobs} 1 FIELDS 1 n 1
        foreach client {P Q R} {
            connect $client p2
        }
        P WATCH c
        begin_at A {{b}}
        A MSET b 1 c 1
        A TXSPACE.TAKE {{c}jobs}
        g2 shut_at before END
        A send TXSPACE.COMMIT
        wait_for {[g2 is_shut]}
        P MULTI
        P SET {{c}other} 1
        P EXEC -> blocks
        Q TXSPACE.BROWSE {{c}jobs} 0 WHERE n = 1 -> blocks
        R TXSPACE.WRITE {{c}jobs} 1 NX READ_COMMITTED FIELDS 1 n 2 -> blocks
        g2 open
        P <- nil
        Q <- {[0 []]}
        R <- 1
    }
}

test "a commit in doubt closes the connection" {
    with_gates {
        set id [begin_at A {{b}}]
        A MSET b 1 c 1
        g1 shut_at after TXSPACE.COMMIT
        A send TXSPACE.COMMIT
        wait_for {[g1 is_shut]}
        p1 kill
        A <- closed
        g1 open
        p1 start
        B TXSPACE.STATUS $id -> committed
    }
}

foreach {how injury cure} {dead {p3 kill} {p3 start} stopped {p3 signal STOP} {p3 signal CONT}} {
    test "a $how partition is UNAVAILABLE, and nothing is done" \
            [string map [list INJURY $injury CURE $cure] {
        start_partitions {partition-timeout 1000}
        A TXSPACE.WRITE {{b}jobs} 1 FIELDS 1 n 1
        begin_at T {{b}} ONERROR CONTINUE
        T TXSPACE.TAKE {{b}jobs}
        T SET {{a}mine} 1
        begin_at U {{a}}
        U SET {{c}theirs} 1
        INJURY
        A send SET a 1
        B send MSET b 1 a 1
        C send GET a
        T send GET {{a}mine}
        D SET c 1 -> OK
        foreach client {A B C T} {
            $client <- {-UNAVAILABLE *p3*}
        }
        T GET b -> -TXABORTED
        assert_equal [attempts_of D {{b}jobs} 1] 0
        D SET {{c}theirs} 2 -> OK
        U TXSPACE.COMMIT -> -TXABORTED
        CURE
        A until MGET a b {{a}mine} -> {[nil nil nil]}
        await_no_transactions p1 p2 p3
    }]
}

test "an answer that came while the router stood still is no sign of life for a write" {
    start_partitions {partition-timeout 60000}
    A SET b 1
    p1 signal STOP
    B until INFO partitions -> ~*name=p1,slots=5462,reachable=0*
    A send INCR b
    B until CLIENT LIST -> ~*cmd=incr*
    server signal STOP
    p1 signal CONT
    p1 ask PING
    p1 restart
    server signal CONT
    A <- 2
}

test "a router's death is no attempt" {
    start_router other [start_partitions]
    connect O other
    A TXSPACE.BEGIN
    foreach space {a b c} {
        O TXSPACE.WRITE $space 1 FIELDS 1 n 1
        A TXSPACE.TAKE $space -> {[1 *]}
    }
    server kill
    assert_equal [lmap space {a b c} {attempts_of O $space 1}] {0 0 0}
}

test "a prepared transaction that cannot commit yet holds up no read" {
    start_partitions {partition-timeout 1000}
    set id [begin_at A {{b}}]
    A MSET a 1 b 1 c 1
    A TXSPACE.PREPARE
    p3 kill
    A TXSPACE.COMMIT TXN $id -> -UNAVAILABLE
    B GET c -> nil
    p3 start
    A until TXSPACE.COMMIT TXN $id -> OK
    B MGET a b c -> {[1 1 1]}
}

test "a router that stops closes the connections of waiting clients, as a server does" {
    start_partitions
    A TXSPACE.DEFINE s PARTITIONED
    B TXSPACE.TAKE s BLOCK 0 -> blocks
    C BLPOP a b c 0 -> blocks
    D BLPOP a 0 -> blocks
    server stop
    foreach client {B C D} {
        $client <- closed
    }
}

foreach place {b a} {
    test "no reader confirms before an optimistic commit has its locks in the slot of $place" \
            [string map [list JOBS "{{$place}s}"] {
        with_gates {
            A TXSPACE.DEFINE JOBS LOCKING OPTIMISTIC
            A TXSPACE.WRITE JOBS 1 FIELDS 1 n 1
            begin_at A {{b}} REPEATABLE_READ
            A GET c -> nil
            A TXSPACE.CHANGE JOBS ID 1 SET n 2
            B TXSPACE.BEGIN
            B TXSPACE.LOCK JOBS SHARED
            g2 shut_at before PREPARE
            A TXSPACE.COMMIT -> blocks
            assert {![g2 is_shut]}
            B TXSPACE.ROLLBACK
            wait_for {[g2 is_shut]}
            g2 open
            A <- OK
            B TXSPACE.COUNT JOBS WHERE n = 2 -> 1
        }
    }]
}

test "a user cannot have another's transaction aborted while its commit point is out of reach" {
    start_partitions {partition-timeout 1000}
    A ACL SETUSER eve on nopass ~* &* +@all -@admin
    E AUTH eve any
    set theirs [begin_at A {{b}} DETACHED]
    set own [begin_at E {{b}} DETACHED]
    p1 signal STOP
    E TXSPACE.WITH $theirs GET b -> -UNAVAILABLE
    E TXSPACE.WITH $own GET b -> -UNAVAILABLE
    p1 signal CONT
    A until TXSPACE.STATUS $own -> aborted
    A TXSPACE.COMMIT TXN $theirs -> OK
}

test "a prepared transaction whose commit is cut short holds up no read" {
    with_gates {
        start_router other $partitions
        connect O other
        set id [begin_at A {{b}}]
        A MSET b 1 c 1
        A TXSPACE.PREPARE
        g2 shut_at after SEAL
        A send TXSPACE.COMMIT TXN $id
        wait_for {[g2 is_shut]}
        O GET c -> blocks
        server kill
        O <- nil
        O TXSPACE.COMMIT TXN $id -> OK
        O MGET b c -> {[1 1]}
    }
}
