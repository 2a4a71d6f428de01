# Hashes, lists, sets and sorted sets: what the differential test cannot compare, or what Redis 7.0
# does differently from 7.4.

proc numbered {count {format %d}} {
    set words {}
    for {set i 0} {$i < $count} {incr i} {
        lappend words {*}[string map [list %d $i] $format]
    }
    return $words
}

proc fill_collections {client count} {
    $client DEL list hash set zset
    $client RPUSH list {*}[numbered $count m%d]
    $client HSET hash {*}[numbered $count {m%d %d}]
    $client SADD set {*}[numbered $count m%d]
    $client ZADD zset {*}[numbered $count {%d m%d}]
}

test "small hashes and sets keep the order of insertion, and integers their own" {
    A HSET hash b 1 c 2 a 3 b 4
    A HGETALL hash -> {[b 4 c 2 a 3]}
    A SADD words b c a
    A SMEMBERS words -> {[b c a]}
    A SADD numbers 10 -1 9
    A SMEMBERS numbers -> {[-1 9 10]}
    A OBJECT ENCODING numbers -> intset
}

test "a collection changes its encoding past 128 elements" {
    foreach {count encodings} {
        128 {listpack listpack listpack listpack} 129 {quicklist hashtable hashtable skiplist}
    } {
        fill_collections A $count
        assert_equal [lmap key {list hash set zset} {A OBJECT ENCODING $key}] $encodings
    }
}

test "scores are written in their shortest form" {
    foreach {given shown} {
        0.1 0.1  1.10 1.1  3.0 3  -0 0  +inf inf  1e15 1000000000000000  1e22 1e+22  1e-7 1e-7
        0.00001 0.00001  1.5e300 1.5e+300  123456789.125 123456789.125
    } {
        A ZADD zset $given member
        assert_equal [A ZSCORE zset member] $shown
    }
    A ZADD zset inf member
    A ZINCRBY zset -inf member -> "-ERR resulting score is not a number (NaN)"
}

test "a rank may come with its score" {
    A ZADD zset 1.5 a 2 b
    A ZRANK zset a WITHSCORE -> {[0 1.5]}
    A ZREVRANK zset a WITHSCORE -> {[1 1.5]}
    A ZRANK zset c WITHSCORE -> =*-1
    A ZRANK zset c -> {=$-1}
    A ZRANK zset a WITHSCORES -> "-ERR syntax error"
}

test "chance picks real members, and in time every one" {
    foreach count {5 200} {
        fill_collections A $count
        set all [lsort [numbered $count m%d]]
        foreach {command key} {SRANDMEMBER set HRANDFIELD hash ZRANDMEMBER zset} {
            assert_equal [lsort -unique [A $command $key [expr {-40 * $count}]]] $all
            assert_equal [llength [lsort -unique [A $command $key 4]]] 4
            assert {[A $command $key] in $all}
        }
        foreach {name value} [concat [A HRANDFIELD hash 3 WITHVALUES] \
                                  [A ZRANDMEMBER zset -3 WITHSCORES]] {
            assert_equal $name m$value
        }
        assert_equal [lsort [concat [A SPOP set] [A SPOP set 3] [A SPOP set $count]]] $all
        A EXISTS set -> 0
    }
}

test "a scan gives every member that stays, while others come and go" {
    fill_collections A 600
    foreach {scan key add remove} {
        SSCAN set {SADD set new%d} SREM
        HSCAN hash {HSET hash new%d 1} HDEL
        ZSCAN zset {ZADD zset 1 new%d} ZREM
    } {
        set seen {}
        set cursor 0
        for {set step 0} {$step == 0 || $cursor != 0} {incr step} {
            lassign [A $scan $key $cursor COUNT 20] cursor items
            lappend seen {*}[lsearch -all -inline $items m*]
            A {*}[format $add $step]
            A $remove $key new[expr {$step - 3}]
        }
        assert {$step > 10}
        assert_equal [lsort -unique $seen] [lsort [numbered 600 m%d]]
    }
}

test "every change to a collection is private until commit, rolls back, and lasts" {
    set changes {
        {LPUSH list x} {RPOP list 2} {LINSERT list AFTER m1 x} {LSET list 1 x} {LREM list 0 m2}
        {LTRIM list 1 2} {LMOVE list other LEFT RIGHT} {BLMPOP 0 1 list LEFT COUNT 1000}
        {HSET hash m1 x} {HINCRBY hash m1 5} {HINCRBYFLOAT hash new 0.5} {HDEL hash m1}
        {SADD set x} {SREM set m1} {SPOP set 2} {SMOVE set other m1} {SINTERSTORE list set set}
        {ZADD zset -1 m2} {ZINCRBY zset 9 m1} {ZREM zset m1} {ZPOPMAX zset 2} {BZPOPMIN zset 0}
        {ZREMRANGEBYSCORE zset 1 +inf} {ZRANGESTORE zset zset 1 2} {ZUNIONSTORE zset 2 zset set}
    }
    foreach count {4 130} {
        foreach change $changes {
            fill_collections A $count
            A DEL other
            set before [contents B]
            foreach end {ROLLBACK COMMIT} {
                assert_equal [contents A] $before
                A TXSPACE.BEGIN
                A {*}$change
                set after [contents A]
                assert {$after ne $before}
                assert_equal [contents B] $before
                A TXSPACE.$end
            }
            assert_equal [contents B] $after
            foreach key [A KEYS *] {
                A MOVE $key 1
                C SELECT 1
                C RENAME $key $count:[lsearch -exact $changes $change]:$key
            }
        }
    }
    set kept [contents C]
    server kill
    server start
    C SELECT 1
    assert_equal [contents C] $kept
}

test "changes to collections announce Redis's events at commit" {notify-keyspace-events KA} {
    B PSUBSCRIBE __keyspace@0__:*
    A TXSPACE.BEGIN
    A pipeline {
        {RPUSH l a b} {LSET l 0 c} {LMOVE l m LEFT LEFT} {LREM l 0 b} {HSET h f 1} {HINCRBY h f 1}
        {HDEL h f} {SADD s a} {SADD s a} {SMOVE s t a} {SPOP t} {ZADD z 1 a} {ZINCRBY z 1 a}
        {ZUNIONSTORE y 1 z} {ZPOPMIN z}
    }
    B PING -> {[pong ""]}
    A TXSPACE.COMMIT
    foreach {key event} {
        l rpush l lset m lpush l lpop l lrem l del h hset h hincrby h hdel h del s sadd s srem s del
        t sadd t spop t del z zadd z zincr y zunionstore z zpopmin z del
    } {
        B <- "\[pmessage * __keyspace@0__:$key $event\]"
    }
}
