# A run is a series of rounds. Each sends a batch of random commands to both servers in some way.

namespace eval rounds {
    variable stream_shapes [grammar::load [file dirname [info script]]/streams.txt]
    variable shapes [concat [grammar::load [file dirname [info script]]/commands.txt] \
                         $stream_shapes]
    variable subscriptions [grammar::parse {
        (SUBSCRIBE|SSUBSCRIBE|UNSUBSCRIBE|SUNSUBSCRIBE) (<channel>)...|
        (PSUBSCRIBE|PUNSUBSCRIBE) (ch*|c*1|o?her)...|GET <string>|PING}]
    variable databases [grammar::parse {
        SELECT <database>|SELECT 0|SELECT 0|SWAPDB <database> <database>|
        (FLUSHDB|FLUSHALL) [SYNC|ASYNC|now]|(FUNCTION|SCRIPT) FLUSH [SYNC|now]|WAIT 0 (1|-1|x)}]
    variable stray [grammar::parse {EXEC|DISCARD|UNWATCH|WATCH|NOSUCH [<value>]|OBJECT NOSUCH}]
    variable kinds {
        plain plain plain plain queued queued watched committed committed rolled_back blocked
        subscribed whole_databases streams streams
    }
    variable compared 0
    variable protocol 2
}

proc rounds::command {shapes} {
    while 1 {
        set command [grammar::expand [pick $shapes]]
        set is_spoilt [one_in 8]
        if {$is_spoilt} {
            set command [grammar::spoil $command]
        }
        if {[rules::is_fair $command $is_spoilt]} {
            return $command
        }
    }
}

# Only a plain round can make up for the chance in SPOP, and a wait for data slows every other.
proc rounds::batch {size {unwanted ^SPOP} {shapes shapes}} {
    set commands {}
    while {[llength $commands] < $size} {
        set command [command [set ::rounds::$shapes]]
        set is_slow [expr {[rules::timeout_at $command] > 0 && ![one_in 4]}]
        if {!$is_slow && ![regexp $unwanted [lindex $command 0]]} {
            lappend commands {*}[rules::lead_ins $command] $command {*}[rules::follow_ups $command]
        }
    }
    return $commands
}

proc rounds::counted {commands} {
    incr rounds::compared [llength $commands]
    return $commands
}

proc rounds::texts_in {reply} {
    set items [expr {[rules::is_aggregate $reply] ? [lindex $reply 1] : [list $reply]}]
    lmap item [lsearch -all -inline -regexp -index 0 $items {^\$\d}] {lindex $item 1}
}

# Redis gets back what it has popped, and loses what we have.
proc rounds::pop_alike {} {
    set command [list SPOP [pool::set-key] {*}[lrange [list [pool::count]] 0 [below 2]-1]]
    lassign [lmap reply [lindex [main run [counted [list $command]]] 0] {texts_in $reply}] \
        ours theirs
    if {[lsort $ours] ne [lsort $theirs]} {
        compare_events
        main theirs ask SADD [lindex $command 1] {*}$theirs
        assert_equal [main theirs ask SREM [lindex $command 1] {*}$ours] :[llength $ours]
        events drain
    }
}

proc rounds::plain {} {
    main run [counted [batch 100]]
    pop_alike
}

# Groups and pending entries need many commands in a row to build up.
proc rounds::streams {} {
    main run [counted [list [list DEL [pool::stream-key]] {*}[batch 200 ^SPOP stream_shapes]]]
}

proc rounds::queued {} {
    foreach size {2 8 8 20} {
        main run_queued [counted [batch $size]]
    }
    main run [counted [list [grammar::expand $rounds::stray]]]
}

proc rounds::watched {} {
    foreach size {1 1 2 2 4 4} {
        main run [counted [list [list WATCH [pool::key] [pool::key] [pool::key]]]]
        # A BITFIELD that fails may still lengthen the string, which Redis's WATCH misses. So it
        # does all that happens to a stream's groups and ids.
        other run [counted [batch $size {^SPOP|^BITFIELD$|^X.*(GROUP|ACK|CLAIM|SETID)}]]
        main run_queued [counted [batch 1]]
    }
}

# Redis never sees these.
proc rounds::run_in_vain {size} {
    set commands [batch $size {^B[LRZ]}]
    main ours send_all $commands
    foreach command $commands {
        main ours next
    }
}

proc rounds::control {args} {
    assert_match [lindex [main ours ask {*}$args] 0] {[+$]*}
}

proc rounds::committed {} {
    control TXSPACE.BEGIN ONERROR CONTINUE
    main run [counted [batch 40]]
    control TXSPACE.SAVEPOINT middle
    run_in_vain 15
    control TXSPACE.ROLLBACK TO middle
    main run [counted [batch 40]]
    control TXSPACE.COMMIT
}

proc rounds::rolled_back {} {
    control TXSPACE.BEGIN ONERROR CONTINUE
    run_in_vain 40
    compare_contents other
    control TXSPACE.ROLLBACK
}

# Returns once the client's latest command has been served or has begun to wait.
proc rounds::settle {side id} {
    wait_for {[regexp { cmd=b} [lindex [main $side ask CLIENT LIST ID $id] 1]]}
}

# Clients wait for keys, and are served by a batch or else told to give up.
proc rounds::blocked {} {
    main run [list [list DEL [pool::list-key] [pool::list-key] [pool::zset-key] [pool::zset-key]]]
    set waits {}
    foreach waiter {first second third} {
        set command {}
        while {![rules::can_wait $command [expr {$waiter eq "third"}]]} {
            set command [grammar::expand [pick $rounds::shapes]]
        }
        lset command [rules::timeout_at $command] 0
        set ids [lmap side {ours theirs} {string range [$waiter $side ask CLIENT ID] 1 end}]
        $waiter send [counted [list $command]]
        foreach side {ours theirs} id $ids {
            settle $side $id
        }
        lappend waits $waiter $command $ids
    }
    # Redis wakes nobody when a result is stored over a key of another type.
    main run [counted [batch 60 {^SPOP|^SORT$|STORE$}]]
    foreach {waiter command ids} $waits {
        main check UNBLOCK {*}[lmap side {ours theirs} id $ids {main $side ask CLIENT UNBLOCK $id}]
        $waiter receive $command
    }
}

proc rounds::subscribed {} {
    foreach each {1 2 3 4} {
        set command [grammar::expand $rounds::subscriptions]
        # Valkey 8.0 refuses to unsubscribe a client that has no subscription.
        if {$rules::peer_is_valkey && [string match *UNSUBSCRIBE* $command]} {
            listener send {{SUBSCRIBE other}}
        }
        listener send [counted [list $command]]
    }
    listener check SUBSCRIBE {*}[listener drain]
}

proc rounds::whole_databases {} {
    if {[one_in 3]} {
        set command [grammar::expand $rounds::databases]
        main run [counted [list $command]]
        if {[lindex $command 0] eq "SELECT"} {
            foreach twin {other first second third} {
                $twin run [list $command]
            }
        }
    }
}

proc rounds::compare_events {} {
    lassign [events drain] ours theirs
    foreach our_event $ours their_event $theirs {
        if {$our_event ne $their_event} {
            set key [regsub {.*:} [lindex $our_event 1 2 1] ""]
            events check [list event $key] $our_event $their_event
        }
    }
    # Redis serves the patterns that fit one channel in no particular order.
    listener check messages {*}[lmap messages [listener drain] {lsort $messages}]
}

proc rounds::compare_contents {twin} {
    set readers {
        +string GET +hash HGETALL +set SMEMBERS +list {LRANGE 0 -1} +zset {ZRANGE 0 -1 WITHSCORES}
        +stream {XRANGE - +}
    }
    set keys [texts_in [lindex [$twin run {{KEYS *}}] 0 0]]
    set commands {}
    foreach key $keys types [$twin run [lmap key $keys {list TYPE $key}]] {
        lappend commands [linsert [dict get $readers [lindex $types 0]] 1 $key] \
            [list PEXPIRETIME $key]
        if {[lindex $types 0] eq "+stream"} {
            lappend commands [list XINFO STREAM $key FULL COUNT 0]
        }
    }
    $twin run $commands
}

proc rounds::connect_twins {} {
    foreach name {main other first second third listener events} {
        catch {$name destroy}
        Twin create ::$name $rounds::protocol
    }
    # Redis may not have noticed yet that the old listeners are gone.
    main theirs ask CLIENT KILL TYPE pubsub
    events run {{PSUBSCRIBE __keyspace*}}
}

proc rounds::compare_all_databases {} {
    foreach database {1 2 15 0} {
        main run [list [list SELECT $database]]
        compare_contents main
    }
}

proc rounds::restart {} {
    if {[one_in 2]} {
        main ours ask SAVE
    }
    server [pick {kill stop}]
    server start
    connect_twins
    compare_all_databases
}

proc rounds::collect_payloads {} {
    set pool::payloads {}
    foreach command {{SET k 12} {SET k text} {RPUSH k 3 1 2} {SADD k 1 2} {SADD k m1 m2}
                     {HSET k m1 1} {ZADD k 1.5 m1 -inf m2} {XADD k 1-1 f0 1}} {
        R {*}$command
        lappend pool::payloads [R DUMP k]
        R DEL k
    }
}

# Compares at least `length` commands, with about `restarts` restarts of our server among them.
proc rounds::run {seed length restarts} {
    variable compared 0
    set pool::stream_clock 0
    expr {srand($seed)}
    collect_payloads
    connect_twins
    for {set round 1} {$compared < $length} {incr round} {
        set kind [pick $rounds::kinds]
        set before $compared
        try {
            $kind
            compare_events
            if {$before * $restarts / $length != $compared * $restarts / $length} {
                restart
            }
        } trap {TEST FAILED} problem {
            fail "seed $seed, round $round ($kind)\n$problem"
        }
    }
    compare_all_databases
}
