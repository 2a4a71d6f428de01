# Client-side caching. A PING that gets its PONG shows that no message was on its way.

proc track {client args} {
    $client HELLO 3
    $client CLIENT TRACKING ON {*}$args -> OK
}

# The client is told of these keys, one in each message, and of nothing else.
proc told {client args} {
    foreach key $args {
        $client <- "\[invalidate \[$key\]\]"
    }
    $client PING -> PONG
}

test "a key that was read is invalidated once, in whichever database it changes" {
    track A
    A MGET a b c -> {[nil nil nil]}
    B MSET a 1 b 1 other 1
    told A a b
    B SET a 2
    B DEL c
    told A
    B SELECT 1
    B SET c 1
    told A c
    A INCR n
    B INCR n
    told A
}

test "a client hears of its own change after the whole reply" {
    track A
    A MGET a b
    A MSET a 1 b 2 -> OK
    told A a b
    A GET a
    A pipeline {MULTI {INCR a} {MGET a b}}
    A EXEC -> {[2 [2 2]]}
    told A a
    A EVAL {redis.call('INCR', 'b') return {1, 2}} 0 -> {[1 2]}
    told A b
}

test "reads count in MULTI, in a transaction, in TXSPACE.WITH and in scripts" {
    track A
    A pipeline {MULTI {GET queued} EXEC TXSPACE.BEGIN {HLEN attached} TXSPACE.COMMIT}
    set txn [A TXSPACE.BEGIN DETACHED]
    A TXSPACE.WITH $txn EXISTS wrapped
    A TXSPACE.ROLLBACK TXN $txn
    A EVAL {return redis.call('GET', 'called')} 1 declared
    A EVAL_RO {return redis.call('GET', 'read-only')} 1 declared
    B MSET declared 1 queued 1 attached 1 wrapped 1 called 1 read-only 1
    told A queued attached wrapped called read-only
}

test "others hear of a commit, and not of a draft or a rollback" {
    track A
    A MGET a b
    B pipeline {TXSPACE.BEGIN {SET a 1}}
    A GET a -> nil
    B TXSPACE.ROLLBACK
    set txn [B TXSPACE.BEGIN]
    B pipeline {{SET a 1} {TXSPACE.SAVEPOINT s} {SET b 1} {TXSPACE.ROLLBACK TO s} TXSPACE.PREPARE}
    told A
    B TXSPACE.COMMIT TXN $txn
    told A a
}

foreach mode {{} NOLOOP BCAST} {
    test "an uncommitted value that was read is invalidated when it is lost: ON $mode" [format {
        track A %s
        A pipeline {TXSPACE.BEGIN {SET a 1} {GET a} {GET untouched}}
        A TXSPACE.ROLLBACK -> OK
        told A a

        A pipeline {TXSPACE.BEGIN {TXSPACE.SAVEPOINT s} {SET a 1} {GET a}}
        A TXSPACE.ROLLBACK TO s -> OK
        told A a
        A TXSPACE.ROLLBACK

        A TXSPACE.BEGIN DIRTY_READ
        B pipeline {TXSPACE.BEGIN {SET a 1} {TXSPACE.WRITE q e FIELDS 1 n 1}}
        A GET a -> 1
        A TXSPACE.COUNT q -> 1
        B close
        told A a q

        # This commit changes nothing.
        B pipeline {TXSPACE.BEGIN {SET a 1}}
        A GET a -> 1
        B pipeline {{DEL a} TXSPACE.COMMIT}
        told A a
    } $mode]
}

test "so is a change to an optimistic space, and a value that two transactions showed" {
    A TXSPACE.DEFINE q LOCKING OPTIMISTIC
    track A
    A pipeline {TXSPACE.BEGIN {TXSPACE.WRITE q e FIELDS 1 n 1}}
    A TXSPACE.READ q -> {[e [n 1]]}
    A TXSPACE.ROLLBACK -> OK
    told A q

    track A NOLOOP
    A pipeline {TXSPACE.BEGIN {SET a 1} {GET a} TXSPACE.COMMIT TXSPACE.BEGIN {SET a 2} {GET a}}
    A TXSPACE.ROLLBACK -> OK
    told A a
}

test "a space counts as a key, also when a delay ends or an attempt is counted" {
    track A
    A TXSPACE.READ q -> nil
    B TXSPACE.WRITE q e FIELDS 1 n 1
    told A q
    A TXSPACE.READ q WITHMETA
    B pipeline {TXSPACE.BEGIN {TXSPACE.TAKE q} TXSPACE.ROLLBACK}
    told A q
    B TXSPACE.TAKE q
    A pipeline {MULTI {TXSPACE.WRITE q e DELAY 600000 FIELDS 1 n 1} EXEC}
    track A NOLOOP
    A pipeline {MULTI {TXSPACE.WRITE q f DELAY 20 FIELDS 1 n 1} {TXSPACE.COUNT q}}
    A EXEC -> {[f 0]}
    told A q
    A TXSPACE.READ q -> {[f [n 1]]}
}

test "expiry, eviction, renaming, flushes and swaps invalidate" {
    track A NOLOOP
    A pipeline {MULTI {SET brief 1 PX 20} {GET brief} EXEC}
    told A brief
    A SET a 1
    A MGET a b
    B RENAME a b
    told A b a
    A GET b
    B CONFIG SET maxmemory-policy allkeys-random maxmemory 1
    B SET c 1 -> -OOM
    told A b
    B CONFIG SET maxmemory 0
    foreach command {FLUSHALL FLUSHDB {SWAPDB 0 1}} {
        A GET a
        A {*}$command -> OK
        A <- {[invalidate nil]}
        told A
        assert_equal [A info tracking_total_keys] 0
    }
}

test "NOLOOP leaves out the client's own changes, also one that has waited" {
    track A NOLOOP
    A MGET a list
    A SET a 1
    told A
    B SET a 2
    told A a
    A BLMOVE source list LEFT LEFT 0 -> blocks
    B RPUSH source x
    A <- x
    told A
}

test "a waiting or muted client is told" {
    track A
    A MGET a b
    A write "CLIENT REPLY OFF\r\nSET a 1\r\nBLPOP list 0\r\nCLIENT REPLY ON\r\n"
    A <- {[invalidate [a]]}
    A <- blocks
    B SET b 1
    A <- {[invalidate [b]]}
    B RPUSH list x
    A <- OK
}

test "OPTIN and OPTOUT go by CLIENT CACHING, for one command or one MULTI" {
    track A OPTIN
    track B OPTOUT
    foreach {client choice} {A YES B NO} {
        $client pipeline [list {GET a} "CLIENT CACHING $choice" {CLIENT ID} {GET b} {GET c} \
                              "CLIENT CACHING $choice" MULTI {GET d} {GET e} EXEC {GET f}]
    }
    C MSET a 1 b 1 c 1 d 1 e 1 f 1
    told A b d e
    told B a c f
}

test "BCAST tells of each commit in one message for each prefix" {
    track A BCAST PREFIX a: PREFIX bb:
    track B BCAST NOLOOP
    C pipeline {MULTI {INCR a:2} {INCR a:1} {INCR bb:1} {INCR a:2} {INCR a} EXEC}
    A <- {[invalidate [a:1 a:2]]}
    told A bb:1
    B <- {[invalidate [a a:1 a:2 bb:1]]}
    B TXSPACE.WRITE a:space * FIELDS 1 n 1
    told A a:space
    told B
    A pipeline {TXSPACE.BEGIN {SET a:1 x} {GET a:1} TXSPACE.COMMIT}
    told A a:1
    told B a:1
    assert_equal [A info tracking_total_prefixes] 3
    assert_equal [A info tracking_total_keys] 0
}

test "REDIRECT reaches a RESP2 subscriber or a RESP3 client, and says when that is gone" {
    set target [S CLIENT ID]
    A CLIENT TRACKING ON REDIRECT $target -> OK
    A MGET unheard a
    B SET unheard 1
    S SUBSCRIBE __redis__:invalidate -> {[subscribe __redis__:invalidate 1]}
    B SET a 1
    S <- {[message __redis__:invalidate [a]]}
    B FLUSHALL
    S <- {[message __redis__:invalidate nil]}
    S RESET
    S HELLO 3
    A HELLO 3
    A MGET a b
    B SET a 1
    told S a
    S close
    B SET b 1
    A <- "\[tracking-redir-broken $target\]"
    A CLIENT TRACKINGINFO -> "\[flags \[on broken_redirect\] redirect $target prefixes \[\]\]"
    assert_match [A CLIENT INFO] "* flags=tR * redir=$target *"
}

test "a RESP2 client without REDIRECT is sent nothing" {
    A CLIENT TRACKING ON
    A GET a
    B SET a 1
    told A
}

test "OFF, RESET and a disconnection end tracking and free what it held" {
    foreach client {A B C} {
        track $client
        $client MGET {*}[lmap n [lrepeat 5000 0] {incr number}]
        set number 0
    }
    assert_equal [D info tracking_clients] 3
    assert_equal [D info tracking_total_keys] 5000
    assert_equal [D info tracking_total_items] 15000
    A CLIENT TRACKING OFF
    B RESET
    C close
    D SET 1 x
    told A
    B CLIENT GETREDIR -> -1
    wait_for {[D info tracking_total_items] == 0}
    assert_equal [D info tracking_clients] 0
}

test "past tracking-table-max-keys, keys are invalidated and forgotten" {
    track A
    A MGET a b c
    B CONFIG SET tracking-table-max-keys 1
    set keys [list [lindex [A read] 1] [lindex [A read] 1]]
    told A
    assert_equal [A info tracking_total_keys] 1
    B MSET a 1 b 1 c 1
    assert_equal [lsort [list {*}$keys [lindex [A read] 1]]] {a b c}
    told A
}

test "long names and many prefixes are limited too" {tracking-table-max-keys 100} {
    A CLIENT TRACKING ON
    for {set i 0} {$i < 24} {incr i} {
        A GET $i[string repeat x 1000000]
    }
    assert_equal [A info tracking_total_keys] 16
    B CLIENT TRACKING ON BCAST PREFIX [string repeat x 1025] -> {-ERR a connection may track*}
    B CLIENT TRACKING ON BCAST {*}[join [lmap n [lrepeat 1024 0] {list PREFIX [incr i]:}]] -> OK
    B CLIENT TRACKING ON BCAST PREFIX more -> {-ERR a connection may track*}
}

test "options, errors and descriptions are Valkey's" {
    start_valkey
    foreach words {
        TRACKINGINFO GETREDIR {CACHING YES} {TRACKING x} {TRACKING ON x} {TRACKING ON PREFIX a}
        {TRACKING ON PREFIX} {TRACKING OFF REDIRECT 999} {TRACKING ON REDIRECT x}
        {TRACKING ON OPTIN OPTOUT} {TRACKING ON BCAST OPTIN} {TRACKING ON BCAST PREFIX ab PREFIX a}
        {TRACKING ON BCAST PREFIX b PREFIX a NOLOOP} TRACKINGINFO GETREDIR {CACHING NO}
        {TRACKING ON BCAST PREFIX ab} {TRACKING ON BCAST} TRACKINGINFO {TRACKING ON} {TRACKING OFF}
        {TRACKING ON OPTIN} {TRACKING ON OPTOUT} {CACHING NO} {CACHING x} {CACHING YES} TRACKINGINFO
        {TRACKING OFF} {TRACKING ON OPTOUT} {CACHING YES} {CACHING NO} TRACKINGINFO
    } {
        assert_equal "$words [A pipeline [list "CLIENT $words"]]" \
            "$words [R pipeline [list "CLIENT $words"]]"
    }
}

test "a cache that heeds its messages is right, whatever commits and rolls back" {
    expr {srand(1)}
    track A
    A TXSPACE.BEGIN DIRTY_READ
    set cache {}
    B TXSPACE.BEGIN ONERROR CONTINUE
    for {set step 0} {$step < 1500} {incr step} {
        set key k[expr {int(rand() * 6)}]
        set choices [list "SET $key $step" "DEL $key" {TXSPACE.SAVEPOINT s} \
                         {TXSPACE.ROLLBACK TO s} TXSPACE.COMMIT TXSPACE.ROLLBACK]
        set command [lindex $choices [expr {int(rand() * rand() * 6)}]]
        B pipeline [list $command]
        if {$command in {TXSPACE.COMMIT TXSPACE.ROLLBACK}} {
            A send PING
            while {[set message [A read]] ne "PONG"} {
                dict unset cache [lindex $message 1 0]
            }
            dict for {name value} $cache {
                assert_equal "$name $value" "$name [C GET $name]"
                incr checked
            }
            B TXSPACE.BEGIN ONERROR CONTINUE
        }
        A send GET [set key k[expr {int(rand() * 6)}]]
        while {[string match invalidate* [set message [A read]]]} {
            dict unset cache [lindex $message 1 0]
        }
        dict set cache $key $message
    }
    assert {$checked > 100}
}
