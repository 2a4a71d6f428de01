# The first start, wrong lists, and what a partition refuses.

source [file join [file dirname [info script]] support partitions.tcl]

proc assert_stops {partitions glob {directives {}}} {
    set router [new_router router[incr ::stopped_routers] $partitions $directives]
    $router launch
    assert_equal [$router wait] 1
    assert_match [$router output] "*Cannot start: $glob*"
}

test "the first start deals the slots, and each key has one owner" {
    start_partitions
    A TXSPACE.PARTITION OF {{b}1} -> p1
    A TXSPACE.PARTITION OF {x{c}} -> p2
    A TXSPACE.PARTITION OF a -> p3
    A SET a 1
    A TXSPACE.PARTITION LIST -> {[[name p1 addresses * slots 5462 keys 0 reachable 1 moving 0]
                                  [name p2 addresses * slots 5461 keys 0 reachable 1 moving 0]
                                  [name p3 addresses * slots 5461 keys 1 reachable 1 moving 0]]}
    connect P p1
    P GET a -> {-ERR *belongs to partition p3*}
    P SET b 2 -> OK
    P EVAL {redis.call('set','b',3) return redis.pcall('get','a')} 0 -> -CROSSSLOT
    A GET b -> 2
    P MOVE b 1 -> {-ERR *database 0*}
    P SELECT 1
    P SET b 1 -> {-ERR *database 0*}
    P CONFIG SET appendfsync no -> {-ERR *a partition must*}
    P REPLICAOF 127.0.0.1 [p2 port] -> {-ERR *cannot follow*}
    P TXSPACE.PART END 1 1 x -> {-ERR *internal*}
    A TXSPACE.PART HELLO -> -ERR
    A SELECT 1 -> -ERR
}

test "a partition knows what it is from its log and from a checkpoint" {
    start_partitions
    A MSET a 1 b 2 c 3
    p1 ask SAVE
    foreach partition {p1 p2} {
        $partition kill
        $partition start
    }
    start_router other [list p3 ::p3 p2 ::p2]
    assert_equal [other ask MGET a b c] {1 2 3}
    p1 stop
    p1 launch {appendfsync everysec}
    assert_equal [p1 wait] 1
    assert_match [p1 output] "*holds a partition*"
}

test "two routers that start at once agree, whatever their order" {
    start_servers
    [new_router one {p1 ::p1 p2 ::p2 p3 ::p3}] launch
    [new_router two {p3 ::p3 p1 ::p1 p2 ::p2}] launch
    wait_for {![catch {one ask MSET a 1 b 2 c 3}]}
    wait_for {![catch {two ask MGET a b c} values]}
    assert_equal $values {1 2 3}
}

foreach word {JOIN MAP} {
    test "a first start whose router dies before its last $word is finished by the next" \
            [string map [list WORD $word] {
        set partitions [start_servers]
        Gate create gate ::p3
        try {
            gate shut_at before WORD
            [new_router first {p1 ::p1 p2 ::p2 p3 ::gate}] launch
            wait_for {[gate is_shut]}
            first kill
        } finally {
            gate destroy
        }
        start_router server $partitions
        A MSET a 1 b 2 c 3 -> OK
    }]
}

test "a server with data can be the only partition, and no other" {
    start_servers 2
    p1 ask SET a 1
    set id [p1 ask TXSPACE.BEGIN DETACHED]
    p1 ask TXSPACE.WITH $id SET b 2
    assert_stops {p1 ::p1 p2 ::p2} "*has data*"
    start_router server {p1 ::p1}
    A TXSPACE.COMMIT TXN $id -> OK
    A MGET a b -> {[1 2]}
}

test "a wrong list stops the router" {
    start_partitions {} {} 2
    start_server blank
    start_server lax {appendfsync everysec}
    start_server locked {requirepass secret}
    start_router elsewhere [list p2 [start_server stranger]]
    # The router names whichever answers first.
    assert_stops {p1 ::p2 p2 ::p1} "*listed as partition p?, but it is partition p?"
    assert_stops {p1 ::p2} "*listed as partition p1, but it is partition p2"
    assert_stops {p1 ::p1 p2 ::blank} "*it is no partition"
    assert_stops {p1 ::p1 p2 ::stranger} "*different sets"
    assert_stops {p1 ::p1 p2 ::p2 p3 ::blank} "*knows of no partition p3"
    assert_stops {x ::blank y ::blank} "*the same server"
    assert_stops {x ::blank x ::lax} "*listed twice"
    assert_stops {x ::lax} "*appendfsync always"
    assert_stops {x ::locked} "*NOAUTH"
    assert_stops {x ::locked} "*WRONGPASS" {partition-password wrong}
    assert_stops {x {}} "*no address"
}

test "the router's users hold in the partitions, in scripts too" {
    start_partitions {partition-password secret} {requirepass secret}
    A ACL SETUSER ada on >pw ~{b}mine* ~{c}mine* +@all -@admin
    B AUTH ada pw
    B MSET {{b}mine} 1 {{c}mine} 2 -> OK
    B GET {{b}other} -> -NOPERM
    B EVAL {return redis.call('get', '{b}other')} 1 {{b}mine} -> {-ERR *ACL failure*}
    set id [A TXSPACE.BEGIN DETACHED]
    B TXSPACE.WITH $id GET {{c}mine} -> -NOTXN
    B TXSPACE.WITH $id GET {{b}mine} -> -NOTXN
    A ACL SETUSER ada ~{b}other
    B EVAL {return redis.call('get', '{b}other')} 1 {{b}mine} -> nil
}
