# Pub/Sub and keyspace events.

# Asserts that the next messages on a subscription to __keyspace@0__:* are these keys and events.
proc expect_events {client events} {
    A PUBLISH __keyspace@0__:last mark
    set seen {}
    while {[lassign [$client read] - - channel event; set event] ne "mark"} {
        lappend seen [string range $channel [string length __keyspace@0__:] end] $event
    }
    assert_equal $seen [list {*}$events]
}

test "a message reaches its channel and the patterns that fit it" {
    B SUBSCRIBE news news other -> {[subscribe news 1]}
    B <- {[subscribe news 1]}
    B <- {[subscribe other 2]}
    B PSUBSCRIBE n?ws -> {[psubscribe n?ws 3]}
    C SSUBSCRIBE news -> {[ssubscribe news 1]}
    A PUBLISH news hello -> 2
    B <- {[message news hello]}
    B <- {[pmessage n?ws news hello]}
    A SPUBLISH news apart -> 1
    C <- {[smessage news apart]}
    A PUBSUB CHANNELS n* -> {[news]}
    A PUBSUB NUMSUB news none -> {[news 1 none 0]}
    A PUBSUB NUMPAT -> 1
    A PUBSUB SHARDCHANNELS -> {[news]}
    A PUBSUB SHARDNUMSUB other -> {[other 0]}
}

test "a RESP2 subscriber gets other commands back with its last subscription gone" {
    B SUBSCRIBE news
    B GET k -> "-ERR Can't execute 'get'*"
    B PUNSUBSCRIBE -> {[punsubscribe nil 1]}
    B UNSUBSCRIBE -> {[unsubscribe news 0]}
    B GET k -> nil
}

test "a RESP3 subscriber gets its own message after the reply" {
    A HELLO 3
    A SUBSCRIBE news -> =>3
    A PUBLISH news hello -> 1
    A <- =>3
    A MULTI
    A PUBLISH news again
    A PING
    A EXEC -> {[1 PONG]}
    A <- {[message news again]}
}

test "subscriptions end with the connection or a RESET" {
    B SUBSCRIBE news
    C PSUBSCRIBE *
    B close
    C RESET
    A PUBLISH news hello -> 0
    A PUBSUB CHANNELS -> {[]}
}

test "a connection's subscriptions are bounded" {
    set name [string repeat x [expr {33 << 20}]]
    B SUBSCRIBE a$name b$name -> "-ERR a connection may hold*"
    B GET k -> nil
}

test "only committed messages are sent, in the order of commits" {
    B SUBSCRIBE news
    A TXSPACE.BEGIN
    A PUBLISH news rolled-back -> 1
    A TXSPACE.ROLLBACK
    A TXSPACE.BEGIN
    A PUBLISH news second
    A TXSPACE.SAVEPOINT here
    A PUBLISH news undone
    A TXSPACE.ROLLBACK TO here
    C PUBLISH news first
    A TXSPACE.COMMIT
    C PUBLISH news third
    foreach text {first second third} {
        B <- "\[message news $text\]"
    }
}

test "string and key commands announce Redis's events" {notify-keyspace-events KA} {
    B PSUBSCRIBE __keyspace@0__:*
    A pipeline {
        {SET a 1 EX 100} {SET a 2 NX} {INCR a} {INCRBYFLOAT a 1} {APPEND a 0} {SETRANGE a 0 1}
        {SETBIT a 7 1} {SETBIT a 7 0} {PERSIST a} {RENAME a b} {COPY b c} {MOVE c 1}
        {BITOP NOT c b} {GETDEL c} {EXPIRE b 0} {DEL b} {RPUSH l 1} {SORT l STORE s}
    }
    expect_events B {
        a set a expire a incrby a incrbyfloat a append a setrange a setbit a persist
        a rename_from b rename_to c copy_to c move_from c set c del b del l rpush s sortstore
    }
}

test "new keys and misses are announced if they are asked for" {notify-keyspace-events Knm} {
    B PSUBSCRIBE __keyspace@0__:*
    A pipeline {{GET a} {EXISTS b} {DEL c} {SET a 1} {SET a 2} {RENAME a b}}
    expect_events B {a keymiss b keymiss a new b new}
}

test "events wait for the commit, and a rollback has none" {notify-keyspace-events KA} {
    B PSUBSCRIBE __keyspace@0__:*
    C TXSPACE.BEGIN
    C SET lost 1
    C TXSPACE.ROLLBACK
    C TXSPACE.BEGIN
    C SET kept 1
    C DEL kept
    expect_events B {}
    C TXSPACE.COMMIT
    expect_events B {kept set kept del}
}

test "an event's own channel names the key" {notify-keyspace-events Ex} {
    B SUBSCRIBE __keyevent@2__:expired
    A SELECT 2
    A SET k v PX 1
    B <- {[message __keyevent@2__:expired k]}
    A CONFIG SET notify-keyspace-events Ee\$g
    A CONFIG GET notify-keyspace-events -> {[notify-keyspace-events g$eE]}
    A CONFIG SET notify-keyspace-events Q -> -ERR
}
