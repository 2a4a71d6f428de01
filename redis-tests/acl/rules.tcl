# ACL rules mean, and are shown, as in Valkey.

proc outcome {client command} {
    if {[catch {$client {*}$command} reply]} {
        return [lindex [split $reply \n] end]
    }
    return $reply
}

proc compare {args} {
    set ours [outcome A $args]
    assert_equal "$args: $ours" "$args: [outcome R $args]"
    return $ours
}

proc pick {items} {
    lindex $items [expr {int(rand() * [llength $items])}]
}

proc random_permission {} {
    switch [pick {key key channel category category command command first afresh}] {
        key {return [pick {~ ~ %R~ %W~ %RW~ %w~}][pick {a* b* a1 ?1 [ab]2 c *}]}
        channel {return &[pick {a* b* a1 ?1}]}
        category {
            return [pick {+ + -}]@[pick {read write fast slow admin dangerous keyspace string list
                pubsub connection scripting blocking stream SortedSet transaction}]
        }
        command {
            return [pick {+ + -}][pick {get SET mset select config config|get client client|id
                publish psubscribe object|encoding object eval acl|whoami}]
        }
        first {return +[pick {select|0 select|1 get|A1 publish|a1}]}
        afresh {
            return [pick {+@all +@all -@all allcommands nocommands allkeys resetkeys allchannels
                resetchannels}]
        }
    }
}

proc random_rules {} {
    set rules {}
    foreach - [lrepeat [pick {1 2 3 5}] x] {
        set hash [string repeat [pick {a b}] 64]
        set selector "([join [lmap - [lrepeat [pick {0 2 4 6}] x] random_permission]])"
        switch [pick {1 1 1 1 1 1 2 3 4}] {
            1 {lappend rules [random_permission]}
            2 {lappend rules $selector}
            3 {lappend rules {*}[split $selector]}
            4 {
                lappend rules [pick [list on off nopass resetpass >a >b <a #$hash !$hash reset \
                                         clearselectors skip-sanitize-payload sanitize-payload]]
            }
        }
    }
    return $rules
}

proc random_request {} {
    set template [pick {
        {GET K} {SET K v} {SET K v GET} {MSET K 1 K 2} {MGET K K} {EXISTS K} {STRLEN K} {DEL K}
        {LPUSH K v} {LPOP K} {LMOVE K K LEFT LEFT} {BLPOP K K 0} {RENAME K K} {COPY K K} {TTL K}
        {ZUNIONSTORE K 2 K K} {SORT K STORE K} {BITFIELD K GET u8 0} {BITFIELD K SET u8 0 1}
        {EVAL x 1 K} {EVAL_RO x 2 K K} {XREAD STREAMS K K 0 0} {XREADGROUP GROUP g c STREAMS K >}
        {GEORADIUS K 0 0 1 m STORE K} {PFCOUNT K} {PFMERGE K K} {OBJECT ENCODING K} {WATCH K}
        {PUBLISH K m} {SPUBLISH K m} {SUBSCRIBE K K} {SSUBSCRIBE K} {PSUBSCRIBE a*} {PSUBSCRIBE K}
        {UNSUBSCRIBE K} {SELECT 0} {SELECT 1} {CONFIG GET x} {CONFIG SET x y} {CLIENT ID}
        {CLIENT LIST} {ACL WHOAMI} {AUTH x} HELLO PING FLUSHALL MULTI COMMAND {COMMAND COUNT}
    }]
    lmap word $template {expr {$word eq "K" ? [pick {a1 a2 b1 b2 c}] : $word}}
}

test "random rules are shown and judged as by Valkey" {
    start_valkey
    expr {srand(15)}
    set verdicts {}
    for {set round 0} {$round < 400} {incr round} {
        if {$round % 8 == 0} {
            compare ACL DELUSER u
            compare CONFIG SET acl-pubsub-default [pick {allchannels resetchannels resetchannels}]
            compare ACL SETUSER u [pick {+@all -@all}]
        }
        compare ACL SETUSER u {*}[random_rules]
        compare ACL GETUSER u
        compare ACL LIST
        foreach - [lrepeat 10 x] {
            dict incr verdicts [lindex [split [compare ACL DRYRUN u {*}[random_request]]] end]
        }
    }
    foreach kind {OK command key channel} {
        assert {[dict get $verdicts $kind] > 50}
    }
}

test "mistakes get Valkey's errors, and change nothing" {
    start_valkey
    compare ACL SETUSER u on >p ~a &b +get
    foreach rules {
        -select|0 +config|get|x +config|none +get| +get|a|b +none +none|x +@none + - nonsense
        {allkeys ~x} {allkeys %R~x} {allchannels &x} <other #short !short %~a %RR~a %X~a
        {{~a b}} {{&a b}} {(+get ~a} (on) ((+get)) (>p) {(+get) (+none)} {{}} %R
    } {
        compare ACL SETUSER u off {*}$rules
        compare ACL SETUSER new {*}$rules
        compare ACL LIST
    }
    foreach command {
        {SETUSER {a b}} {GETUSER none} {DELUSER u default} {DELUSER none u u} USERS WHOAMI
        {CAT none} {CAT a b} {GENPASS 0} {GENPASS 4097} {GENPASS x} {GENPASS 1 2} {LOG x} {LOG -1}
        {LOG 1 2} {LOG RESET} {DRYRUN none GET k} {DRYRUN default none} {DRYRUN default GET}
        {DRYRUN default CONFIG} {DRYRUN default CONFIG none} NONE
    } {
        compare ACL {*}$command
    }
}

test "a denial has Valkey's error and log entry" {
    start_valkey
    foreach client {A R} {
        $client ACL SETUSER u on nopass +@all -set -config|get ~a* &c*
        $client AUTH u x
    }
    foreach command {
        {GET b} {GET b} {SET a 1} {CONFIG GET x} {PUBLISH d m} {SUBSCRIBE c d} {PSUBSCRIBE c1*}
        {AUTH nobody x} {HELLO 2 AUTH nobody x} {SORT a BY b*} {SORT a BY nosort} {SORT_RO a GET #}
        {EVAL {return redis.call('get', 'b')} 0} {EVAL {return redis.pcall('set', 'a', 1)} 0}
        {EVAL {return redis.pcall('publish', 'd', 1)} 0} {EVAL {return 1} 1 b}
        {EVAL {return {redis.acl_check_cmd('get', 'a'), redis.acl_check_cmd('get', 'b')}} 0}
        MULTI {GET a} {GET c} EXEC {ACL SETUSER u -exec} MULTI EXEC {ACL WHOAMI}
    } {
        compare {*}$command
    }
    assert_equal [llength [A ACL LOG 100]] [llength [R ACL LOG 100]]
    foreach ours [A ACL LOG 100] theirs [R ACL LOG 100] {
        assert_equal [dict keys $ours] [dict keys $theirs]
        assert_equal [lrange $ours 0 9] [lrange $theirs 0 9]
        assert_equal [dict get $ours entry-id] [dict get $theirs entry-id]
    }
    foreach kind {auth cmd key channel} {
        assert_equal [A info acl_access_denied_$kind] [R info acl_access_denied_$kind]
    }
}

test "categories are Valkey's and txspace" {
    start_valkey
    assert_equal [A ACL CAT] [concat [R ACL CAT] txspace]
    assert_equal [lsort [A ACL CAT List]] [lsort [R ACL CAT list]]
    assert {"txspace.take" in [A ACL CAT txspace] && "acl|setuser" in [A ACL CAT admin]}
}

test "a rule may name a command that only Redis has" {
    A ACL SETUSER u +@all -debug -cluster|reset +psync -> OK
    assert_equal [dict get [A ACL GETUSER u] commands] "+@all -debug -cluster|reset +psync"
    A ACL DRYRUN u PING -> OK
}

test "what could not be read back from a file is refused" {
    foreach rule {"(~a) +get)" "+select|a b" "~a\nb"} {
        A ACL SETUSER u $rule -> "-ERR *Syntax error"
    }
    A ACL SETUSER "" -> -ERR
    A ACL USERS -> {[default]}
}

test "GENPASS has as many digits as the bits need" {
    foreach {bits digits} {{} 64 1 1 5 2 128 32 4096 1024} {
        assert {[regexp {^[0-9a-f]+$} [set password [A ACL GENPASS {*}$bits]]]}
        assert_equal [string length $password] $digits
    }
    assert {[A ACL GENPASS] ne [A ACL GENPASS]}
}
