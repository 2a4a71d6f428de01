# ADD and REMOVE: what they refuse, what moves, and what clients notice.

source [file join [file dirname [info script]] support moves.tcl]

test "ADD and REMOVE say what is wrong" {
    start_partitions {partition-timeout 1000} {} 2
    start_server p3
    start_server lax {appendfsync everysec}
    start_server full
    full ask SET k v
    start_router stranger [list x [start_server x]]
    stranger ask SET k v
    start_server gone
    set nowhere [address_of gone]
    gone stop
    A TXSPACE.PARTITION ADD p1 [address_of p3] -> {-ERR *p1 already*}
    A TXSPACE.PARTITION ADD "p 3" [address_of p3] -> {-ERR *name*}
    A TXSPACE.PARTITION ADD p3 nonsense -> {-ERR *host:port*}
    A TXSPACE.PARTITION ADD p3 $nowhere -> {-ERR *out of reach*}
    A TXSPACE.PARTITION ADD p3 [address_of p2] -> {-ERR *partition p2 already*}
    A TXSPACE.PARTITION ADD p3 [address_of lax] -> {-ERR *appendfsync always*}
    A TXSPACE.PARTITION ADD p3 [address_of full] -> {-ERR *has data*}
    A TXSPACE.PARTITION ADD p3 [address_of x] -> {-ERR *another set*}
    A TXSPACE.PARTITION ADD p3 [address_of stranger] -> -ERR
    A TXSPACE.PARTITION REMOVE p3 -> {-ERR *no partition*}
    begin_at T {{b}}
    A TXSPACE.PARTITION REMOVE p1 -> OK
    A TXSPACE.PARTITION REMOVE p2 -> {-ERR *p1 is being removed*}
    A TXSPACE.PARTITION ADD p3 [address_of p3] -> {-ERR *p1 is being removed*}
    T TXSPACE.ROLLBACK
    await_rest
    A TXSPACE.PARTITION REMOVE p2 -> {-ERR *last partition*}
    A TXSPACE.PARTITION ADD p1 [address_of p1] -> {-ERR *empty directory*}
    assert_equal [listed slots] {p2 16384}
}

test "a server with data is spread evenly, and no slot moves twice" {
    start_server p1
    connect P p1
    fill P 3000
    P TXSPACE.DEFINE jobs MAXATTEMPTS 1 DEADLETTER dead
    start_router server {p1 ::p1}
    start_server p2
    A TXSPACE.PARTITION ADD p2 [address_of p2] -> {-ERR *jobs*DEADLETTER*}
    A DEL jobs
    A TXSPACE.PARTITION ADD p2 [address_of p2] -> OK
    await_rest
    set owners [lmap n [numbers 300] {list TXSPACE.PARTITION OF key$n}]
    set before [A pipeline $owners]
    add_partition p3
    foreach was $before is [A pipeline $owners] {
        assert {$is in [list $was p3]}
    }
    assert_equal [lsort [dict values [listed slots]]] {5461 5461 5462}
    assert_equal [tcl::mathop::+ {*}[dict values [listed keys]]] 3000
    assert_filled A 3000
}

proc picture {client} {
    $client pipeline {
        {GET {{b}string}} {PEXPIRETIME {{b}string}} {STRLEN {{b}long}} {LRANGE {{b}list} 0 -1}
        {HGETALL {{b}hash}} {HPEXPIRETIME {{b}hash} FIELDS 2 f g} {SMEMBERS {{b}set}}
        {ZRANGE {{b}zset} 0 -1 WITHSCORES} {XINFO STREAM {{b}stream} FULL}
        {TXSPACE.READ {{b}jobs} COUNT 10} {TXSPACE.TAKE {{b}jobs}}
    }
}

test "every type moves whole, and lasts" {
    start_partitions {} {} 2
    A SET {{b}string} v EX 1000
    A SETRANGE {{b}long} 1000000 x
    A RPUSH {{b}list} {*}[numbers 3000]
    A HSET {{b}hash} f 1 g 2
    A HEXPIRE {{b}hash} 1000 FIELDS 1 f
    A SADD {{b}set} 1 2 3
    A ZADD {{b}zset} 1.5 x 2 y
    A XADD {{b}stream} 1-1 f v
    A XGROUP CREATE {{b}stream} readers 0
    A XREADGROUP GROUP readers ada STREAMS {{b}stream} >
    A TXSPACE.DEFINE {{b}jobs} MAXATTEMPTS 2 DEADLETTER {{b}dead}
    A TXSPACE.INDEX {{b}jobs} ADD n
    A TXSPACE.WRITE {{b}jobs} z FIELDS 1 n 1
    set id [A TXSPACE.WRITE {{b}jobs} * FIELDS 1 n 2]
    A TXSPACE.BEGIN
    A TXSPACE.TAKE {{b}jobs}
    set token [A TXSPACE.LOCK {{b}lock} EXCLUSIVE]
    A TXSPACE.ROLLBACK REASON broken
    A TXSPACE.PAUSE {{b}jobs}
    set meta [dict remove [lindex [A TXSPACE.READ {{b}jobs} ID z WITHMETA] 2] age]
    set before [picture A]
    remove_partition p1
    assert_equal [picture A] $before
    assert_equal [p1 ask INFO keyspace] [[start_server empty] ask INFO keyspace]
    p2 kill
    p2 start
    assert_equal [picture B] $before
    assert_equal [dict remove [lindex [B TXSPACE.READ {{b}jobs} ID z WITHMETA] 2] age] $meta
    B TXSPACE.INDEX {{b}jobs} DROP n -> 1
    B TXSPACE.WRITE {{b}jobs} * FIELDS 1 n 3 -> {>$id}
    B TXSPACE.BEGIN
    B TXSPACE.LOCK {{b}lock} EXCLUSIVE -> {>$token}
    B TXSPACE.TAKE {{b}jobs} ID z
    B TXSPACE.ROLLBACK
    B until TXSPACE.COUNT {{b}dead} -> 1
}

test "entries go by their ids, and a new partition gets the settings and the functions" {
    start_partitions {} {} 2
    fill_parts jobs 200 p1 p2
    A TXSPACE.DEFINE idle PARTITIONED
    foreach partition {p1 p2} {
        $partition ask FUNCTION LOAD \
            "#!lua name=l\nredis.register_function('f', function() return 7 end)"
    }
    add_partition p3
    remove_partition p1
    p3 kill
    p3 start
    assert_equal [p3 ask FCALL f 0] 7
    assert_equal [dict get [p3 ask TXSPACE.INFO idle] partitioned] 1
    assert_equal [dict get [p3 ask TXSPACE.INFO jobs] indexes] n
    assert_equal [count_parts jobs p2 p3] 200
    foreach n [numbers 200] {
        assert_equal [[A TXSPACE.PARTITION OF $n] ask TXSPACE.READ jobs ID $n] [list $n [list n $n]]
    }
}

foreach {what hold release} {
    "a lock"                 {T SET {{b}held} 1}                        {T TXSPACE.COMMIT}
    "an optimistic change"   {T TXSPACE.WRITE {{b}held} 1 FIELDS 1 n 1} {T TXSPACE.COMMIT}
    "a prepared transaction" {T SET {{b}held} 1; T TXSPACE.PREPARE}     {A TXSPACE.COMMIT TXN $id}
} {
    test "a slot waits for $what, and holds up nobody" \
            [string map [list HOLD $hold RELEASE $release] {
        start_partitions {} {} 2
        A TXSPACE.DEFINE {{b}held} LOCKING OPTIMISTIC
        set id [begin_at T {{a}}]
        HOLD
        A TXSPACE.PARTITION REMOVE p1
        wait_for {[dict get [listed slots] p1] == 1}
        A INCR {{b}other} -> 1
        A TXSPACE.PARTITION OF b -> p1
        RELEASE
        await_rest
        A EXISTS {{b}held} {{b}other} -> 2
    }]
}

test "a template lock on a PARTITIONED space keeps all slots where they are" {
    start_partitions {} {} 2
    fill_parts jobs 10 p1 p2
    connect P p1
    P TXSPACE.BEGIN SERIALIZABLE
    set count [P TXSPACE.COUNT jobs WHERE n >= 0]
    A TXSPACE.PARTITION REMOVE p1
    wait_for {[regexp {part\|pull:calls=(\d+)} [p1 ask INFO commandstats] -> calls] && $calls > 5}
    P TXSPACE.COUNT jobs WHERE n >= 0 -> $count
    P TXSPACE.COMMIT
    await_rest
    assert_equal [count_parts jobs p2] 10
}

test "blocked commands go along, with their deadlines" {
    start_partitions {} {} 2
    B BLPOP {{b}list} 0 -> blocks
    C TXSPACE.TAKE {{b}jobs} BLOCK 0 -> blocks
    begin_at T {{a}}
    T TXSPACE.TAKE {{b}more} BLOCK 0 -> blocks
    begin_at H {{b}}
    H SET {{b}held} 1
    set began [clock milliseconds]
    D BLPOP {{b}never} 2 -> blocks
    A TXSPACE.PARTITION REMOVE p1
    wait_for {[clock milliseconds] - $began > 1400}
    H TXSPACE.COMMIT
    D <- nil
    assert {[clock milliseconds] - $began < 3300}
    wait_for {[dict get [listed slots] p1] == 0}
    A RPUSH {{b}list} x
    A TXSPACE.WRITE {{b}jobs} 1 FIELDS 1 n 1
    A TXSPACE.WRITE {{b}more} 2 FIELDS 1 n 2
    B <- {[* x]}
    C <- {[1 *]}
    T <- {[2 *]}
    T TXSPACE.COMMIT -> OK
    await_rest
}

test "a watch goes along, and is broken by a change before or after" {
    start_partitions {} {} 2
    foreach client {B C D} {
        $client WATCH "{b}$client" a
    }
    A SET {{b}C} 1
    remove_partition p1
    p1 stop
    add_partition p3
    A SET {{b}D} 1
    foreach client {B C D} reply {{[OK]} nil nil} {
        $client MULTI
        $client SET "{b}$client" 2
        $client EXEC -> $reply
    }
}

test "REMOVE ends when the transactions that began there have, and then the server can go" {
    set partitions [start_partitions]
    set open [begin_at T {{b}} READ_COMMITTED]
    T SET a 1
    set prepared [begin_at U {{b}} READ_COMMITTED]
    U SET c 1
    U TXSPACE.PREPARE
    begin_at L {{b}} READ_COMMITTED LEASE 50
    A TXSPACE.PARTITION REMOVE p1
    wait_for {[dict get [listed slots] p1] == 0}
    T SET b 1 -> OK
    T TXSPACE.COMMIT -> OK
    A TXSPACE.STATUS $open -> committed
    assert_equal [listed moving] {p1 1 p2 1 p3 1}
    A TXSPACE.COMMIT TXN $prepared -> OK
    await_rest
    connect P p1
    P until GET b -> {-ERR *removed*}
    p1 stop
    A MGET a b c -> {[1 1 1]}
    A TXSPACE.STATUS $open -> unknown
    L GET a -> -TXABORTED
    L TXSPACE.ROLLBACK -> OK
    T TXSPACE.BEGIN
    T INCR b -> 2
    T TXSPACE.COMMIT -> OK
    start_router late $partitions
    assert_equal [late ask MGET a b c] {1 2 1}
    assert_equal [listed reachable late] {p2 1 p3 1}
}

test "a router that has slept through it all catches up, also with a name that is used again" {
    set partitions [start_partitions {} {} 2]
    start_router sleeper $partitions
    connect S sleeper
    fill S 100
    sleeper signal STOP
    # It cannot tell a shorter sleep from a slow network, and its write would be in doubt.
    after 200
    remove_partition p1
    start_server new
    A TXSPACE.PARTITION ADD p1 [address_of new] -> OK
    await_rest
    start_router late $partitions
    connect L late
    assert_filled L 100
    p1 stop
    S send INCR b
    sleeper signal CONT
    S <- 1
    assert_filled S 100
}

test "a MULTI that flushes and then writes does not wait for a switch that it rules out" {
    start_partitions
    foreach name {p4 p5} {
        start_server $name
        A TXSPACE.PARTITION ADD $name [address_of $name] -> OK
        while {[dict get [listed moving] p1]} {
            A pipeline {MULTI FLUSHALL {TXSPACE.DEFINE s PARTITIONED} {MSET a 1 b 1 c 1 d 1}}
            A EXEC -> {[OK OK OK]}
            A DBSIZE -> 5
        }
    }
}

test "a move waits for memory, and one that cannot begin can be called off" {
    start_partitions {partition-timeout 1000} {} 2
    fill A 100
    start_server p3 {maxmemory 1}
    A TXSPACE.PARTITION ADD p3 [address_of p3] -> OK
    wait_for {[string match "*waits for partition p3*maxmemory*" [server output]]}
    wait_for {
        [string match "*part|cancel:*" [p1 ask INFO commandstats][p2 ask INFO commandstats]]
    } "the source to be told to open its gate"
    A TXSPACE.PARTITION REMOVE p3 -> {-ERR *being added*}
    p3 kill
    A until TXSPACE.PARTITION REMOVE p3 -> OK
    assert_equal [listed slots] {p1 8192 p2 8192}
    assert_filled A 100
}
