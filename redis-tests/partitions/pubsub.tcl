# Pub/Sub and notifications, through several routers.

source [file join [file dirname [info script]] support partitions.tcl]

# The clients A to R are those of `server`, and S is one of `other`.
proc start_two_routers {} {
    start_router other [start_partitions]
    connect S other
}

proc publish_from {client key channel text args} {
    $client EVAL {return redis.call('publish', ARGV[1], ARGV[2])} 1 $key $channel $text {*}$args
}

test "listeners of all routers are counted, and each gets a message once" {
    start_two_routers
    S SUBSCRIBE news -> {[subscribe news 1]}
    B SUBSCRIBE news -> {[subscribe news 1]}
    C SUBSCRIBE news -> {[subscribe news 1]}
    C PSUBSCRIBE n* -> {[psubscribe n* 2]}
    A PUBLISH news one -> 4
    publish_from A {{a}} news two -> 4
    foreach text {one two} {
        foreach client {S B C} {
            $client <- "\[message news $text\]"
        }
        C <- "\[pmessage n* news $text\]"
    }
    A PUBSUB NUMSUB news none -> {[news 3 none 0]}
    A PUBSUB CHANNELS -> {[news]}
    A PUBSUB NUMPAT -> 1
    S UNSUBSCRIBE -> {[unsubscribe news 0]}
    B GET k -> {-ERR *only (P|S)SUBSCRIBE*}
    B RESET -> RESET
    A PUBLISH news three -> 2
    C close
    A PUBLISH news four -> 0
}

test "shard channels, in RESP3" {
    start_two_routers
    S HELLO 3
    S SSUBSCRIBE a b -> {[ssubscribe a 1]}
    S <- {[ssubscribe b 2]}
    S SET k v -> OK
    A SPUBLISH a one -> 1
    A SPUBLISH b two -> 1
    A PUBLISH a none -> 0
    S <- {[smessage a one]}
    S <- {[smessage b two]}
    A PUBSUB SHARDNUMSUB a -> {[a 1]}
}

test "a publisher's messages keep their order, whichever partition sends them" {
    start_two_routers
    S SUBSCRIBE news
    other signal STOP
    for {set i 0} {$i < 60} {incr i} {
        set key [lindex {"" a b c} [expr {$i % 4}]]
        if {$key eq ""} {A PUBLISH news $i} else {publish_from A $key news $i}
    }
    other signal CONT
    for {set i 0} {$i < 60} {incr i} {
        S <- "\[message news $i\]"
    }
}

test "a transaction across partitions publishes at its commit, or never" {
    start_two_routers
    S SUBSCRIBE news
    foreach end {ROLLBACK COMMIT} {
        A TXSPACE.BEGIN
        A MSET a 1 b 2 c 3
        A PUBLISH news $end -> 1
        B PUBLISH news before
        S <- {[message news before]}
        A TXSPACE.$end -> OK
    }
    S <- {[message news COMMIT]}
    A pipeline {MULTI {SET a 2} {PUBLISH news exec} {SET c 2} {PUBSUB NUMPAT}}
    A EXEC -> {[OK 1 OK 0]}
    S <- {[message news exec]}
    S PING -> {[pong ""]}
}

test "keyspace events come from every partition" {
    start_two_routers
    A CONFIG SET notify-keyspace-events E\$x -> OK
    assert_equal [other ask CONFIG GET notify-keyspace-events] {notify-keyspace-events {$xE}}
    S PSUBSCRIBE __keyevent@0__:*
    foreach key {a b c} {
        A SET $key 1
        S <- "\[pmessage * __keyevent@0__:set $key\]"
    }
    A PEXPIRE c 1
    S <- {[pmessage * __keyevent@0__:expired c]}
}

test "a subscriber outlasts a partition, and hears from it again" {
    start_two_routers
    S SUBSCRIBE news
    p1 kill
    A until INFO partitions -> ~*name=p1,slots=5462,reachable=0*
    A PUBLISH news one -> 1
    S <- {[message news one]}
    S SUBSCRIBE more -> {[subscribe more 2]}
    p1 start
    wait_for {[p1 ask PUBSUB NUMSUB more] eq "more 1"}
    publish_from A {{b}} more two -> 1
    S <- {[message more two]}
}

test "a registration ends with its connection, or through any router" {
    start_two_routers
    S SUBSCRIBE news
    set first [A TXSPACE.NOTIFY a news]
    set second [B TXSPACE.NOTIFY b news]
    C TXSPACE.WRITE a one FIELDS 1 n 1
    S <- {[message news ~*one*]}
    assert_equal [other ask TXSPACE.UNNOTIFY $first] 1
    A TXSPACE.UNNOTIFY $first -> 0
    C TXSPACE.WRITE a two FIELDS 1 n 1
    C TXSPACE.WRITE b three FIELDS 1 n 1
    S <- {[message news ~*three*]}
    B close
    C TXSPACE.UNNOTIFY $second -> 0
    C TXSPACE.WRITE b four FIELDS 1 n 1
    S PING -> {[pong ""]}
}

test "subscriptions and registrations follow the slots, and miss nothing" {
    start_two_routers
    S SUBSCRIBE news
    B TXSPACE.NOTIFY b news WHERE n = 1
    set leased [A TXSPACE.NOTIFY b news WHERE n = 2 LEASE 600000]
    foreach change [list "REMOVE p1" "ADD p4 127.0.0.1:[[start_server p4] port]" "REMOVE p2"] {
        A TXSPACE.PARTITION {*}$change
        set moves 1
        while {$moves} {
            set moves [regexp {moving [1-9]} [A TXSPACE.PARTITION LIST]]
            incr seq
            foreach n {1 2} {
                A TXSPACE.WRITE b * FIELDS 1 n $n
                assert_match [S read] "*\"seq\":$seq\}*"
            }
            A PUBLISH news plain -> 1
            S <- {[message news plain]}
        }
    }
    A TXSPACE.UNNOTIFY $leased -> 1
    [A TXSPACE.PARTITION OF b] kill
    B <- closed
}

test "a change of users ends the registrations that it forbids" {
    start_partitions
    S SUBSCRIBE news
    foreach user {kept narrowed deleted} {
        A ACL SETUSER $user on nopass ~* &* +@all
        B AUTH $user any
        set ids($user) [B TXSPACE.NOTIFY b news LEASE 600000]
    }
    A ACL SETUSER kept -get
    A ACL SETUSER narrowed resetkeys ~other
    A ACL DELUSER deleted
    A TXSPACE.UNNOTIFY $ids(narrowed) -> 0
    A TXSPACE.UNNOTIFY $ids(deleted) -> 0
    A TXSPACE.UNNOTIFY $ids(kept) -> 1
}
