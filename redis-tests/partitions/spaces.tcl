# PARTITIONED spaces through routers.

source [file join [file dirname [info script]] support partitions.tcl]

proc ids {entries} {
    lmap entry $entries {lindex $entry 0}
}

proc sizes_of_parts {space} {
    lmap partition {p1 p2 p3} {$partition ask TXSPACE.COUNT $space}
}

# The ids b, c and a are in p1, p2 and p3.
proc start_with_space {{router_directives {}} args} {
    set partitions [start_partitions $router_directives]
    A TXSPACE.DEFINE s PARTITIONED {*}$args -> OK
    return $partitions
}

proc write_numbers {args} {
    foreach {id n} $args {
        A TXSPACE.WRITE s $id FIELDS 1 n $n
    }
}

proc await_waiters {count} {
    foreach partition {p1 p2 p3} {
        wait_for {[dict get [$partition ask TXSPACE.INFO s] waiters] == $count}
    }
}

test "each entry lies in the slot of its id, and * spreads them" {
    start_with_space
    write_numbers a 1 {{a}:7} 2 b 3
    assert_equal [sizes_of_parts s] {1 0 2}
    for {set i 0} {$i < 30} {incr i} {
        set id [A TXSPACE.WRITE s * FIELDS 1 n $i]
        assert_equal [[A TXSPACE.PARTITION OF $id] ask TXSPACE.COUNT s ID $id] 1
    }
    assert_equal [sizes_of_parts s] {11 10 12}
    A TXSPACE.COUNT s -> 33
    assert_equal [dict get [A TXSPACE.INFO s] entries] 33
    A TXSPACE.EXPLAIN s ID a -> {[plan id index nil]}
    connect P p1
    P TXSPACE.WRITE s a FIELDS 1 n 1 -> {-ERR *belongs to partition p3*}
    P DEL s -> -ERR
    P TXSPACE.DEFINE t PARTITIONED -> -ERR
}

test "a router is never stale about which names are PARTITIONED" {
    start_router other [start_partitions]
    connect O other
    foreach command {
        {TXSPACE.COUNT s} {TXSPACE.READ s ID a} {TXSPACE.READ s ID b} {TXSPACE.TAKEANY 2 t s}
        {TXSPACE.INFO s} {TXSPACE.WRITE s * FIELDS 1 n 1} {DEL s} {TXSPACE.PAUSE s}
    } {
        foreach words {PARTITIONED {} PARTITIONED} {
            set replies [lmap client {A O} {
                A DEL s
                A TXSPACE.DEFINE s {*}$words
                write_numbers a 1
                regsub -all {\d+(-\d+)?} [$client {*}$command] N
            }]
            assert_equal [lindex $replies 1] [lindex $replies 0]
        }
    }
    assert_equal [lmap p {p1 p2 p3} {dict get [$p ask TXSPACE.INFO s] paused}] {1 1 1}
    O UNLINK s s b -> 1
    assert_equal [lmap p {p1 p2 p3} {$p ask DBSIZE}] {0 0 0}
}

test "who waits in a space follows it as it becomes or ceases to be PARTITIONED" {
    start_router other [start_partitions]
    connect O other
    A TXSPACE.DEFINE s
    foreach words {PARTITIONED {}} {
        foreach id {a b} {
            O TXSPACE.TAKE s BLOCK 0 -> blocks
            B TXSPACE.READ s ID c BLOCK 0 -> blocks
            A TXSPACE.DEFINE s {*}$words -> OK
            write_numbers $id 1
            O <- {[$id *]}
            write_numbers c 2
            B <- {[c *]}
            A TXSPACE.TAKE s -> {[c *]}
        }
    }
}

test "a name is ordinary behind a flush in its MULTI, or a DEL in its transaction" {
    start_with_space
    write_numbers a 1 b 2 c 3
    A pipeline {MULTI {TXSPACE.COUNT s} FLUSHALL {TXSPACE.WRITE s a FIELDS 1 n 4} {TXSPACE.COUNT s}}
    A EXEC -> {[3 OK a 1]}
    assert_equal [dict get [A TXSPACE.INFO s] partitioned] 0
    A pipeline {MULTI {DEL s} {TXSPACE.DEFINE s PARTITIONED} FLUSHALL {TXSPACE.TAKE s}}
    A EXEC -> {[1 OK OK nil]}

    A TXSPACE.DEFINE s PARTITIONED -> OK
    set script {return redis.call('txspace.write', KEYS[1], KEYS[2], 'fields', 1, 'n', 1)}
    A TXSPACE.BEGIN
    A DEL s -> 1
    foreach id {a b c} {
        A TXSPACE.SAVEPOINT before
        A EVAL $script 2 s $id -> -CROSSSLOT
        A TXSPACE.ROLLBACK TO before -> OK
    }
    A TXSPACE.ROLLBACK
    A EVAL $script 2 s a -> a
}

test "INFO and EXPLAIN work in a MULTI that spans partitions" {
    start_with_space
    write_numbers a 1 b 2
    A TXSPACE.WRITE {{c}o} x FIELDS 1 n 1
    A pipeline {MULTI {SET a 1} {TXSPACE.INFO {{c}o}} {TXSPACE.INFO s} {TXSPACE.INFO b}}
    lassign [A EXEC] - ordinary partitioned missing
    assert_equal [list [dict get $ordinary entries] [dict get $partitioned entries]] {1 2}
    assert_equal $missing [A TXSPACE.INFO b]
    A pipeline {MULTI {MSET a 1 b 1} {TXSPACE.EXPLAIN {{c}o} ID x} {TXSPACE.EXPLAIN s}}
    A EXEC -> {[OK [plan id index nil] [plan order index nil]]}

    foreach name {s {{b}t} {{c}t} {{a}t}} {
        A TXSPACE.DEFINE $name PARTITIONED -> OK
        begin_at A $name
        A DEL $name -> 1
        A pipeline [list MULTI [list TXSPACE.INFO $name] [list TXSPACE.TAKE $name]]
        lassign [A EXEC] info taken
        assert_equal [list [dict get $info partitioned] $taken] {1 nil}
        A TXSPACE.ROLLBACK
    }
}

test "DEFINE and DEL are of all parts or none" {
    start_with_space
    write_numbers a 1
    A TXSPACE.DEFINE s -> {-ERR *has entries*}
    A TXSPACE.WRITE t x FIELDS 1 n 1
    A TXSPACE.DEFINE t PARTITIONED -> {-ERR *has entries*}
    A SET u 1
    A TXSPACE.DEFINE u PARTITIONED -> -WRONGTYPE
    A TXSPACE.DEFINE v PARTITIONED RATE 1 1 -> -ERR
    assert_equal [tcl::mathop::+ {*}[lmap p {p1 p2 p3} {$p ask DBSIZE}]] 5
    A TXSPACE.BEGIN
    A DEL s -> 1
    A EXISTS s -> 0
    B TYPE s -> txspace
    A TXSPACE.ROLLBACK
    A TXSPACE.COUNT s -> 1
    A pipeline {
        MULTI {DEL s} {TXSPACE.WRITE s b FIELDS 1 n 1} {TXSPACE.TAKE s}
        {TXSPACE.DEFINE s PARTITIONED}
        {TXSPACE.WRITE s a FIELDS 1 n 1} {TXSPACE.WRITE s c FIELDS 1 n 2} {TXSPACE.COUNT s}
    }
    A EXEC -> {[1 b [b *] OK a c 2]}
    assert_equal [sizes_of_parts s] {0 1 1}
}

test "indexes, a pause and new retry settings reach all parts, and wait for no worker" {
    start_partitions
    A TXSPACE.INDEX s ADD n -> 1
    A TXSPACE.PAUSE s -> 1
    A TXSPACE.DEFINE s PARTITIONED
    write_numbers a 1 b 2 c 3
    A TXSPACE.TAKE s ORDERBY n -> nil
    B TXSPACE.BEGIN
    B TXSPACE.TAKE s BLOCK 0 -> blocks
    A TXSPACE.RESUME s -> 1
    B <- *
    A TXSPACE.RESUME s -> 0
    A TXSPACE.INDEX s ADD m -> 1
    A TXSPACE.DEFINE s PARTITIONED BACKOFF 5 5 -> OK
    foreach partition {p1 p2 p3} {
        set info [$partition ask TXSPACE.INFO s]
        assert_equal [list [dict get $info indexes] [dict get $info backoff-min-ms]] {{n m} 5}
    }
    B TXSPACE.PAUSE s -> -ERR
}

test "dead letters go to the part beside them" {
    start_partitions
    A TXSPACE.DEFINE s PARTITIONED MAXATTEMPTS 1 DEADLETTER dead -> -ERR
    A TXSPACE.DEFINE dead PARTITIONED
    A TXSPACE.DEFINE s PARTITIONED MAXATTEMPTS 1 DEADLETTER dead -> OK
    A TXSPACE.WRITE dead a FIELDS 1 n 0
    write_numbers a 1 b 2 c 3
    A TXSPACE.BEGIN
    assert_equal [llength [A TXSPACE.TAKE s COUNT 5]] 3
    A TXSPACE.ROLLBACK
    A until TXSPACE.COUNT dead -> 4
    foreach id [ids [A TXSPACE.READ dead COUNT ALL]] {
        A TXSPACE.COUNT dead ID $id -> 1
    }
}

test "what would touch one part alone is refused" {
    start_router other [start_with_space]
    connect O other
    foreach client {O A} {
        foreach command {
            {RENAME s t} {RENAME s {{s}t}} {COPY s t} {EXPIRE s 10} {PEXPIREAT s 1} {SET s 1}
            {RENAME {{s}t} s} {TXSPACE.NOTIFY s events}
        } {
            $client {*}$command -> -ERR
        }
    }
    A GET s -> -WRONGTYPE
    A TTL s -> -1
}

test "a script may use it only by an ID of its own slot" {
    start_router other [start_with_space]
    connect O other
    set script {redis.call('SET', KEYS[1], ARGV[1]) return redis.call(unpack(ARGV))}
    A EVAL $script 1 {{a}k} TXSPACE.WRITE s {{a}1} FIELDS 1 n 1 -> ~?a?1
    O EVAL $script 2 {{a}k} s TXSPACE.COUNT s ID {{a}1} -> 1
    foreach command {
        {TXSPACE.READ s ID b} {TXSPACE.TAKE s} {TXSPACE.WRITE s * FIELDS 1 n 1} {DEL s}
    } {
        A EVAL $script 1 {{a}k} {*}$command -> -CROSSSLOT
    }
    A GET {{a}k} -> TXSPACE.COUNT
    A EVAL {return redis.call('TXSPACE.COUNT', KEYS[1], 'ID', ARGV[1])} 1 s {{a}1} -> 1
}

test "WATCH sees a change in any part" {
    start_router other [start_with_space]
    connect O other
    foreach id {a b c} {
        O WATCH s
        write_numbers $id 1
        O pipeline {MULTI {SET k 1}}
        O EXEC -> nil
    }
    O pipeline {{WATCH s} MULTI {SET k 1}}
    O EXEC -> {[OK]}
}

test "random commands have the results that they have on one server" {
    start_with_space
    start_server single
    connect S single
    expr {srand(20)}
    set pick {{args} {lindex $args [expr {int(rand() * [llength $args])}]}}
    set is_open 0
    for {set i 0} {$i < 400} {incr i} {
        set id [expr {int(rand() * 30)}]
        # No two values are equal, as write order does not hold across parts.
        set value [apply $pick [expr {$id * 1000 + $i}] -$i.5 text$i]
        set where [apply $pick {} {} {WHERE g = 1} {WHERE n > 9000}]
        set order "ORDERBY n [apply $pick ASC DESC] [apply $pick {} {COUNT 2} {COUNT 5}]"
        set level [apply $pick {} {} SERIALIZABLE READ_COMMITTED IF_EXISTS SKIP_LOCKED]
        set write "TXSPACE.WRITE s $id FIELDS 2 n $value g [expr {$i % 3}]"
        set command [apply $pick $write $write $write $write $write \
            "TXSPACE.READ s $where $order $level" "TXSPACE.TAKE s $where $order $level" \
            "TXSPACE.COUNT s $where $level" "TXSPACE.CHANGE s $where $order $level INCRBY g 1" \
            "TXSPACE.CHANGE s $where COUNT ALL $level SET h $i" "TXSPACE.TAKE s ID $id" \
            "TXSPACE.TAKEANY 2 t s $where $order" "TXSPACE.READ s ORDERBY n COUNT ALL" \
            [expr {$is_open ? [apply $pick TXSPACE.COMMIT TXSPACE.ROLLBACK] : "TXSPACE.BEGIN"}]]
        set replies [list [A {*}$command] [S {*}$command]]
        if {[llength $command] == 1} {
            set is_open [expr {!$is_open}]
        } else {
            assert_equal "$command: [lindex $replies 0]" "$command: [lindex $replies 1]"
        }
    }
}

test "ORDERBY waits only for what comes before the end of its reply, and locks only that" {
    start_with_space
    write_numbers a 1 b 2 c 3
    A TXSPACE.WRITE s {{b}none} FIELDS 1 m 1
    assert_equal [ids [A TXSPACE.READ s ORDERBY n DESC COUNT ALL]] {c b a {{b}none}}
    A TXSPACE.BEGIN
    A TXSPACE.TAKE s ID c
    B TXSPACE.BEGIN
    assert_equal [ids [B TXSPACE.READ s ORDERBY n COUNT 1 EXCLUSIVE_READ_LOCK NOWAIT]] a
    C TXSPACE.CHANGE s ID b NOWAIT SET m 1 -> 1
    C TXSPACE.READ s ORDERBY n DESC NOWAIT -> -LOCKED
    C TXSPACE.TAKE s ORDERBY n DESC IF_EXISTS -> blocks
    A TXSPACE.COMMIT
    C <- {[b *]}
}

test "locked is never reported as absent, and a free match elsewhere serves a waiting read" {
    start_with_space
    write_numbers c 1
    A TXSPACE.BEGIN
    A TXSPACE.TAKE s -> {[c *]}
    B TXSPACE.TAKE s -> nil
    B TXSPACE.READ s READ_COMMITTED -> {[c *]}
    B TXSPACE.READ s NOWAIT -> -LOCKED
    B TXSPACE.READ s BLOCK 20 -> -LOCKED
    B TXSPACE.READ s -> blocks
    C TXSPACE.WRITE s a FIELDS 1 n 2
    B <- {[a *]}
    B TXSPACE.TAKE s IF_EXISTS COUNT 2 NOWAIT -> -LOCKED
    B TXSPACE.TAKE s IF_EXISTS COUNT 2 -> blocks
    A TXSPACE.ROLLBACK
    assert_equal [lsort [ids [B read]]] {a c}
}

test "a change of several parts is all or none" {
    start_with_space
    write_numbers a 1 b 1 c x
    A TXSPACE.CHANGE s COUNT ALL INCRBY n 1 -> -ERR
    A TXSPACE.BEGIN ONERROR CONTINUE
    A TXSPACE.CHANGE s COUNT 3 INCRBY n 1 -> -ERR
    A TXSPACE.COMMIT
    A TXSPACE.COUNT s WHERE n = 1 -> 2
}

test "SERIALIZABLE has no phantom in any part, and holds nothing while it waits for a match" {
    start_with_space
    A TXSPACE.BEGIN SERIALIZABLE
    A TXSPACE.TAKE s WHERE n = 1 BLOCK 0 -> blocks
    B TXSPACE.WRITE s c NOWAIT FIELDS 1 n 1 -> c
    A <- {[c *]}
    foreach id {a b {{c}2}} {
        B TXSPACE.WRITE s $id NOWAIT FIELDS 1 n 1 -> -LOCKED
        B TXSPACE.WRITE s $id NOWAIT FIELDS 1 n 2 -> *
    }
    A TXSPACE.TAKE s WHERE n = 3 BLOCK 0 -> {-ERR nobody*}
}

test "LOCK and UNLOCK are of all parts" {
    start_with_space
    A TXSPACE.LOCK s SHARED -> -NOTXN
    A TXSPACE.BEGIN ONERROR CONTINUE
    A TXSPACE.LOCK s EXCLUSIVE -> @token
    A TXSPACE.UNLOCK s -> 1
    A TXSPACE.LOCK s EXCLUSIVE ID c -> {>$token}
    B TXSPACE.WRITE s c NOWAIT FIELDS 1 n 1 -> -LOCKED
    B TXSPACE.WRITE s b NOWAIT FIELDS 1 n 1 -> b
    A TXSPACE.LOCK s EXCLUSIVE
    write_numbers a 1
    A TXSPACE.UNLOCK s -> -ERR
    B TXSPACE.READ s ID b NOWAIT -> -LOCKED
}

test "SCAN and BROWSE return each entry once, in full pages" {
    start_with_space
    A pipeline \
        [concat MULTI [lmap i [lrepeat 100 0] {list TXSPACE.WRITE s [incr n] FIELDS 1 n 1}] EXEC]
    foreach command {TXSPACE.SCAN TXSPACE.BROWSE} count {3 7} {
        lassign {0 {}} cursor seen
        while 1 {
            lassign [A $command s $cursor COUNT $count] cursor page
            lappend seen {*}[ids $page]
            if {$cursor == 0} break
            assert_equal [llength $page] $count
            A TXSPACE.CHANGE s ID [expr {[llength $seen] % 100 + 1}] INCRBY n 1
        }
        assert_equal [list [llength $seen] [llength [lsort -unique $seen]]] {100 100}
    }
    A TXSPACE.SCAN s x -> -ERR
}

test "a STABLE scan locks its page, and releases the one before it in every part" {
    start_with_space
    write_numbers a 1 b 2 c 3
    A TXSPACE.BEGIN
    set cursor 0
    foreach page {1 2 3} {
        lassign [A TXSPACE.SCAN s $cursor COUNT 1 STABLE] cursor entries
        foreach id {a b c} {
            B TXSPACE.CHANGE s ID $id NOWAIT SET m 1 -> \
                [expr {$id eq [ids $entries] ? "-LOCKED" : 1}]
        }
    }
    assert_equal $cursor 0
}

test "blocked takers are served in order of arrival, one for each write" {
    start_with_space
    foreach client {B C D E} waiters {1 2 3 4} {
        $client TXSPACE.TAKE s BLOCK 0 -> blocks
        await_waiters $waiters
    }
    assert_equal [dict get [A TXSPACE.INFO s] waiters] 4
    C close
    foreach client {B D E} id {a b a} waiters {2 1 0} {
        write_numbers $id 1
        F TXSPACE.TAKE s -> nil
        $client <- {[$id *]}
        await_waiters $waiters
    }
    B TXSPACE.TAKE s COUNT 2 BLOCK 10 -> {[]}
    await_no_transactions p1 p2 p3
}

test "a blocked take gets the best of one commit, and leaves the rest untouched" {
    start_with_space
    B TXSPACE.TAKE s ORDERBY n BLOCK 0 -> blocks
    await_waiters 1
    A TXSPACE.BEGIN
    write_numbers a 2 b 3 c 1
    A TXSPACE.COMMIT
    B <- {[c *]}
    assert_equal [list [attempts_of A s a] [attempts_of A s b]] {0 0}
}

test "a take that is blocked in a transaction is its suspended command" {
    start_with_space
    set id [A TXSPACE.BEGIN DETACHED]
    B TXSPACE.TAKE s BLOCK 0 TXN $id -> blocks
    A TXSPACE.COUNT s TXN $id -> -TXBUSY
    write_numbers c 1
    B <- {[c *]}
    set client [B CLIENT ID]
    B TXSPACE.TAKE s BLOCK 0 TXN $id -> blocks
    A CLIENT UNBLOCK $client -> 1
    B <- nil
    B TXSPACE.TAKE s BLOCK 0 TXN $id -> blocks
    A TXSPACE.ROLLBACK TXN $id -> OK
    B <- -TXABORTED
    assert_equal [attempts_of A s c] 1
    B TXSPACE.READ s WHERE n = 2 BLOCK 0 -> blocks
    A CLIENT UNBLOCK $client ERROR -> 1
    B <- -UNBLOCKED
}

test "a blocked take that names its transaction waits in every part, and keeps its place" {
    start_with_space
    foreach client {B C} waiters {1 2} {
        $client TXSPACE.TAKE s BLOCK 0 TXN [A TXSPACE.BEGIN DETACHED] -> blocks
        await_waiters $waiters
    }
    foreach partition {p1 p2 p3} {
        assert {![string match *TXBUSY* [$partition ask INFO errorstats]]}
    }
    write_numbers a 1
    B <- {[a *]}
    C <- blocks
}

test "no part is starved, and a take usually asks one" {
    start_router other [start_with_space]
    connect O other
    for {set i 0} {$i < 60} {incr i} {
        write_numbers "{a}$i" 1
    }
    O TXSPACE.TAKE s COUNT 2
    foreach partition {p1 p2 p3} {$partition ask CONFIG RESETSTAT}
    for {set i 0} {$i < 40} {incr i} {
        if {$i == 10} {write_numbers b 1}
        lappend taken [lindex [O TXSPACE.TAKE s] 0]
    }
    assert {"b" in $taken}
    foreach partition {p1 p2 p3} {
        regexp {txspace.take:calls=(\d+)} [$partition ask INFO commandstats] -> calls
        incr total $calls
    }
    assert {$total <= 50}
}

test "a read sees a commit in all parts or in none" {
    start_with_space
    write_numbers a 1
    foreach i [lrepeat 12 0] {
        foreach from {a b c} to {b c a} {
            lappend moves TXSPACE.BEGIN [list TXSPACE.TAKE s ID $from] \
                [list TXSPACE.WRITE s $to FIELDS 1 n 1] TXSPACE.COMMIT
        }
    }
    foreach command [concat $moves {{SET done 1}}] {
        A send {*}$command
    }
    while {[B GET done] eq "nil"} {
        B TXSPACE.COUNT s -> 1
        B TXSPACE.READ s COUNT ALL -> {[*]}
    }
}

test "while a partition is out of reach, some commands go on with the rest" {
    start_with_space {partition-timeout 1000}
    write_numbers a 1 b 2 c 3 {{a}2} 4
    p2 kill
    A until TXSPACE.COUNT s -> -UNAVAILABLE
    assert_equal [ids [A TXSPACE.READ s ORDERBY n COUNT 9]] {a b {{a}2}}
    foreach command {
        {READ s ID c} {READ s WHERE n = 3} {READ s ORDERBY n} {SCAN s 0} {BROWSE s 0} {INFO s}
        {CHANGE s COUNT ALL SET n 0} {READ s COUNT 1 SERIALIZABLE} {TAKE s THROW_PARTIAL_FAILURE}
        {TAKE s COUNT 9 THROW_PARTIAL_FAILURE} {READ s BLOCK 0 THROW_PARTIAL_FAILURE} {PAUSE s}
        {TAKE s WHERE n = 3 IF_EXISTS}
    } {
        A TXSPACE.[lindex $command 0] {*}[lrange $command 1 end] -> {-UNAVAILABLE *p2*}
    }
    A DEL s -> -UNAVAILABLE
    A TXSPACE.READ s WHERE n = 2 COUNT 9 THROW_PARTIAL_FAILURE -> {[[b *] -UNAVAILABLE]}
    begin_at A {{b}}
    A TXSPACE.READ s WHERE n = 2 COUNT 9 THROW_PARTIAL_FAILURE -> {[[b *] -UNAVAILABLE]}
    A TXSPACE.COMMIT -> -TXABORTED
    assert_equal [llength [A TXSPACE.TAKE s COUNT 9]] 3
    A TXSPACE.TAKE s -> nil
    B TXSPACE.TAKE s BLOCK 0 -> blocks
    A TXSPACE.WRITE s * FIELDS 1 n 5 -> @id
    B <- {[$id *]}
    B TXSPACE.TAKE s BLOCK 0 -> blocks
    p2 start
    B <- {[c *]}
}

test "a pop takes from the first key that has something, wherever that is" {
    start_partitions
    A RPUSH c 1 2 3
    A RPUSH b 4
    A BLPOP a c b 0 -> {[c 1]}
    A LMPOP 3 a c b RIGHT COUNT 5 -> {[c [3 2]]}
    A BLMPOP 0 3 a c b LEFT -> {[b [4]]}
    A LMPOP 3 a c b LEFT -> nil
    A BRPOP a c b 0.01 -> nil
    A BRPOP a c b -1 -> -ERR
    A ZADD b 1 x 2 y 3 z
    A BLPOP a b 0 -> -WRONGTYPE
    A BZPOPMAX a b 0 -> {[b z 3]}
    A ZMPOP 2 a b MIN -> {[b [[x 1]]]}
    A pipeline {MULTI {BZPOPMIN a c 0} {BZMPOP 0 2 a b MAX}}
    A EXEC -> {[nil [b [[y 2]]]]}
}

test "a pop or take removes only what it replies, also of its transaction's own writes" {
    start_partitions
    A TXSPACE.BEGIN
    A RPUSH c 1 2 3
    A BLPOP b c 1 -> {[c 1]}
    foreach id {1 2 3} {
        A TXSPACE.WRITE a $id FIELDS 1 n $id
    }
    A TXSPACE.TAKEANY 2 b a BLOCK 1000 -> {[a [1 *]]}
    A TXSPACE.COMMIT
    A LRANGE c 0 -1 -> {[2 3]}
    A TXSPACE.COUNT a -> 2
}

test "a blocked pop takes one element, and none if its client has gone" {
    start_partitions
    C BLPOP a b c 0 -> blocks
    C close
    B BLPOP a b c 0 -> blocks
    A pipeline {MULTI {RPUSH c 1} {RPUSH b 2} {RPUSH a 3} EXEC}
    B <- {[a 3]}
    A pipeline {MULTI {LPOP c} {LPOP b}}
    A EXEC -> {[1 2]}
    await_no_transactions p1 p2 p3
}

test "TAKEANY waits for a table lock on all parts, and meanwhile for an earlier space" {
    start_with_space
    A TXSPACE.BEGIN
    A TXSPACE.LOCK s EXCLUSIVE
    B TXSPACE.TAKEANY 2 a s BLOCK 0 -> blocks
    C TXSPACE.WRITE a x FIELDS 1 n 1
    B <- {[a [x *]]}
}

test "TAKEANY spends no rate on what it does not reply" {
    start_with_space
    A TXSPACE.DEFINE c RATE 1 1000000
    B TXSPACE.TAKEANY 2 s c BLOCK 0 -> blocks
    await_waiters 1
    A pipeline {MULTI {TXSPACE.WRITE c x FIELDS 1 n 1} {TXSPACE.WRITE s a FIELDS 1 n 2} EXEC}
    B <- {[s [a *]]}
    B TXSPACE.TAKEANY 2 s c COUNT 2 BLOCK 0 -> {[c [[x *]]]}
}
