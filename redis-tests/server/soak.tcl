# Mixed load, clients that die at any point, and bad requests. Nothing may be left behind.
#
# For a long run: TXSPACE_SOAK_SECONDS=600 redis-tests/run soak

proc pick {args} {
    lindex $args [expr {int(rand() * [llength $args])}]
}

proc random_command {} {
    set key k[expr {int(rand() * 12)}]
    set other k[expr {int(rand() * 12)}]
    set space [pick jobs mail]
    set n [expr {int(rand() * 5)}]
    set value [string repeat v [pick 1 1 1 40 40 700 20000]]
    set level [pick READ_COMMITTED REPEATABLE_READ SERIALIZABLE DIRTY_READ UPGRADABLE_READ]
    subst [pick \
        {TXSPACE.BEGIN $level ONERROR CONTINUE} {TXSPACE.BEGIN $level} {TXSPACE.COMMIT} \
        {TXSPACE.COMMIT} {TXSPACE.ROLLBACK} {TXSPACE.ROLLBACK} {TXSPACE.BEGIN DETACHED LEASE 20} \
        {TXSPACE.SAVEPOINT s} {TXSPACE.ROLLBACK TO s} {TXSPACE.LOCK $space SHARED} \
        {TXSPACE.WRITE $space * [pick "" "LEASE 30" "DELAY 10"] FIELDS 2 n $n body $value} \
        {TXSPACE.WRITE $space id$n FIELDS 1 n $n} {TXSPACE.TAKE $space BLOCK 15} \
        {TXSPACE.TAKE $space WHERE n = $n BLOCK 15} {TXSPACE.READ $space ORDERBY n COUNT 3} \
        {TXSPACE.CHANGE $space WHERE n < $n INCRBY n 1} {TXSPACE.NOTIFY $space events} \
        {SET $key $value} {SET $key $n PX 20} {GET $key} {INCR $key} {DEL $key $other} \
        {RPUSH $key $value} {BLPOP $key $other 0.01} {HSET $key f$n $value} {ZADD $key $n m$n} \
        {SADD $key $n} {RENAME $key $other} {WATCH $key} {MULTI} {EXEC} {DISCARD} \
        {PUBLISH events $value} {HELLO [pick 2 3]} {INFO} {CLIENT SETNAME $key}]
}

# A client's whole life, as bytes.
proc random_life {} {
    set bytes ""
    for {set i 0} {$i < 40} {incr i} {
        set words [random_command]
        if {rand() < 0.05} {
            set position [expr {int(rand() * [llength $words])}]
            set words [lreplace $words $position $position {*}[pick {} -1 {x y} {{}} \xff]]
        }
        append bytes [encode_command $words]
    }
    append bytes [pick "" "" "" "*9\r\n\$70000\r\nshort" "*1\r\n?" "POST / HTTP/1.1\r\n" \
        "BLPOP never 0\r\n" "TXSPACE.TAKE never BLOCK 0\r\n" "SUBSCRIBE events\r\n" "MONITOR\r\n"]
}

proc is_at_rest {} {
    foreach {field value} {
        connected_clients 1 blocked_clients 0 open_txns 0 locks 0 waiters 0 shadows 0
        pubsub_channels 0
    } {
        if {[Z info $field] != $value} {
            return 0
        }
    }
    return 1
}

# Each client in turn dies, whatever it is doing, and comes back with a new life.
proc run_round {} {
    set clients {A B C D E F G H I J K L}
    foreach client [concat {*}[lrepeat 5 $clients]] {
        if {rand() < 0.2} {
            Z CLIENT KILL ID [expr {max(1, [Z info total_connections_received] - 3)}] SKIPME yes
        }
        $client drop
        $client write [random_life]
        Z BLPOP pause 0.004
    }
    foreach client $clients {
        $client drop
    }
    wait_for {[is_at_rest]} "all locks, waiters and transactions to be gone"
    Z FLUSHALL
    Z SAVE
}

test "a soak leaves no lock, waiter or memory behind" {lock-timeout 15} {
    expr {srand(1)}
    set seconds 0
    catch {set seconds $::env(TXSPACE_SOAK_SECONDS)}
    set end [expr {[clock seconds] + $seconds}]
    set used {}
    while {[llength $used] < 6 || [clock seconds] < $end} {
        run_round
        lappend used [Z info used_memory]
    }
    set third [expr {[llength $used] / 3}]
    set earlier [tcl::mathfunc::max {*}[lrange $used $third end-$third]]
    set later [tcl::mathfunc::min {*}[lrange $used end-[expr {$third - 1}] end]]
    if {$seconds > 0} {
        puts "[llength $used] rounds; used_memory at rest: [lindex $used 0] after the first,\
              [lindex $used $third] after a third, [lindex $used end] after the last"
        puts [Z INFO memory stats transactions]
    }
    assert {[Z info commits] > 0 && [Z info lock_waits] > 0 && [Z info aborts_disconnect] > 0}
    assert {$later - $earlier < 128 * 1024}
}
