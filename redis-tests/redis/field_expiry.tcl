# Hash fields with deadlines. No peer has them; tests/unit/txn/field_expiry_test.c has a model.

set ::far 4102444800123

test "deadlines are set under conditions, shown and taken away" {
    A HSET h a 1 b 2 c 3
    A HEXPIRE h 100 XX FIELDS 2 a none -> {[0 -2]}
    A HEXPIRE h 100 GT FIELDS 1 a -> {[0]}
    A HEXPIRE h 100 lt fields 1 a -> {[1]}
    A HEXPIRE h 200 NX FIELDS 2 a b -> {[0 1]}
    A HEXPIRE h 150 GT FIELDS 2 a b -> {[1 0]}
    assert {[A HTTL h FIELDS 1 a] > 100 && [A HPTTL h FIELDS 1 a] > 100000}
    A HPEXPIREAT h $::far FIELDS 1 a -> {[1]}
    A HPEXPIRETIME h FIELDS 3 a c none -> "\[$::far -1 -2\]"
    A HEXPIRETIME h FIELDS 1 a -> {[4102444801]}
    A HEXPIREAT h 4102444800 FIELDS 1 a -> {[1]}
    A HEXPIRETIME h FIELDS 1 a -> {[4102444800]}
    A OBJECT ENCODING h -> listpackex
    A TTL h -> -1
    A HPERSIST h FIELDS 4 a a c none -> {[1 -1 -1 -2]}
    A HEXPIRE h 0 FIELDS 2 a a -> {[2 -2]}
    A HEXPIREAT h 1 FIELDS 3 b c b -> {[2 2 -2]}
    foreach command {{HEXPIRE h 1} {HPERSIST h} {HTTL h}} {
        A {*}$command FIELDS 2 a b -> {[-2 -2]}
    }
    A EXISTS h -> 0
}

test "bad arguments change nothing" {
    A HSET h a 1
    A SET text v
    A HEXPIRE text x FIELDS 1 a -> -WRONGTYPE
    A HTTL text FIELDS 1 a -> -WRONGTYPE
    A HEXPIRE h x FIELDS 1 a -> "-ERR value is not an integer*"
    A HEXPIRE h -1 FIELDS 1 a -> "-ERR invalid expire time, must be >= 0"
    A HEXPIRE h 9223372036854775807 FIELDS 1 a -> "-ERR invalid expire time in 'hexpire' command"
    A HPEXPIREAT h [expr {1 << 46}] FIELDS 1 a -> "-ERR invalid expire time in 'hpexpireat'*"
    A HEXPIRE h 1 NX XX FIELDS 1 a -> "-ERR Mandatory argument FIELDS is missing*"
    A HEXPIRE h 1 NX FIELDS 0 -> "-ERR Parameter `numFields` should be greater than 0"
    A HEXPIRE h 1 NX FIELDS 1 -> "-ERR The `numfields` parameter must match*"
    A HEXPIRE h 1 FIELDS 1 a b -> "-ERR The `numfields` parameter must match*"
    A HPERSIST h FIELD 1 a -> "-ERR Mandatory argument FIELDS is missing*"
    A HTTL missing FIELDS 0 a -> "-ERR Number of fields must be a positive integer"
    A HTTL h FIELDS 1 a -> {[-1]}
    A HPEXPIREAT h [expr {(1 << 46) - 1}] FIELDS 1 a -> {[1]}
}

test "HSET clears a deadline; sums, moves, DUMP and a restart keep it" {
    foreach padding {1 100} {
        A FLUSHALL
        A HSET h set 1 sum 1 float 1 text [string repeat x $padding]
        A HPEXPIREAT h $::far FIELDS 4 set sum float text
        A HSET h set 2 -> 0
        A HINCRBY h sum 1 -> 2
        A HINCRBYFLOAT h float 0.5 -> 1.5
        A HSETNX h text 2 -> 0
        A EXPIRE h 1000
        A RESTORE restored 0 [A DUMP h]
        A COPY restored copied
        A RENAME copied renamed
        A MOVE renamed 1
        A SWAPDB 0 1
        server restart
        A HPEXPIRETIME renamed FIELDS 4 set sum float text -> "\[-1 $::far $::far $::far\]"
        A HPEXPIRE renamed 1 FIELDS 4 set sum float text
        A until DBSIZE -> 0
    }
}

test "RESTORE leaves out the fields whose time is up" {
    A HSET h a 1 b 2
    A HSET brief a 1
    A MULTI
    foreach key {h brief} {
        A HPEXPIRE $key 1 FIELDS 1 a
        A DUMP $key
    }
    lassign [A EXEC] - payload - brief
    A until EXISTS brief -> 0
    A TXSPACE.BEGIN
    A RESTORE h 0 $payload REPLACE
    A HGETALL h -> {[b 2]}
    A RESTORE h 0 $brief REPLACE -> OK
    A EXISTS h -> 0
}

test "fields go by themselves, with events" {notify-keyspace-events Khg} {
    A HSET h a 1 b 2 c 3 d 4
    B SUBSCRIBE __keyspace@0__:h
    A HEXPIRE h 100 FIELDS 2 a b
    assert_equal [A info db0] keys=1,expires=0,avg_ttl=0,subexpiry=1
    A HEXPIRE h 100 NX FIELDS 1 a
    A HPERSIST h FIELDS 1 a
    A HEXPIRE h 0 FIELDS 1 a
    A HPEXPIRE h 1 FIELDS 1 b
    foreach event {hexpire hpersist hdel hexpire hexpired} {
        B <- "\[message * $event\]"
    }
    A HPEXPIRE h 1 FIELDS 2 c d
    foreach event {hexpire hexpired del} {
        B <- "\[message * $event\]"
    }
    A DBSIZE -> 0
    assert_equal [list [A info expired_subkeys] [A info expired_keys]] {3 0}
}

test "WATCH and tracking see a field go" {
    C HELLO 3
    C CLIENT TRACKING ON
    # Nothing expires in a pause, and the deadline may pass before or after the key is read.
    A pipeline {MULTI {HSET h a 1 b 2} {HPEXPIRE h 1 FIELDS 1 a} {CLIENT PAUSE 100000 WRITE} EXEC}
    B WATCH h
    assert_equal [A info watching_clients] 1
    C HGET h b -> 2
    A until HLEN h -> 1
    A CLIENT UNPAUSE
    C <- {[invalidate [h]]}
    B MULTI
    B EXEC -> nil
}

test "a field that a transaction keeps is absent for all other readers" {
    A RPUSH list h
    A HSET h a 1 b 2
    A HSET brief a 1
    A TXSPACE.BEGIN
    A HPEXPIRE h 1 FIELDS 1 a
    A HPEXPIRE brief 1 FIELDS 1 a
    set later [expr {[clock milliseconds] + 3}]
    wait_for {[clock milliseconds] > $later}
    A SORT list BY nosort GET *->a -> {[1]}
    A HGETALL brief -> {[a 1]}
    A pipeline {TXSPACE.COMMIT {CLIENT PAUSE 100000 WRITE}}
    B SORT_RO list BY nosort GET *->a GET *->b -> {[nil 2]}
    B HMGET h a b -> {[nil 2]}
    B HSTRLEN h a -> 0
    B HVALS h -> {[2]}
    B HSCAN h 0 NOVALUES -> {[0 [b]]}
    B HRANDFIELD h -3 -> {[b b b]}
    B TYPE brief -> none
    B EVAL_RO {return redis.call('HLEN', 'h')} 0 -> 1
    set payload [B DUMP h]
    assert_equal [B info expired_subkeys] 0
    B CLIENT UNPAUSE
    B HDEL h a -> 0
    assert_equal [B DUMP h] $payload
}
