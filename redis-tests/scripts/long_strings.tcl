# A script or EXEC writes into a long string without copying it, and can still take that back.

test "short writes do not copy a long string" {script-memory-limit 2mb} {
    A SETBIT bits 80000000 1
    A MULTI
    foreach bit {1 2} {
        A EVAL "return redis.call('SETBIT', 'bits', $bit, 1)" 0 -> QUEUED
    }
    A EXEC -> {[0 0]}
    A BITCOUNT bits -> 3
}

test "random writes, copies and rollbacks agree with Valkey, also after a restart" \
    {appendonly yes} {
    start_valkey
    expr {srand(1)}
    proc pick {items} {lindex $items [expr {int(rand() * [llength $items])}]}
    proc random_command {} {
        set key [pick {a b}]
        set offset [expr {int(rand() * 42000)}]
        pick [list "SETBIT $key [expr {8 * $offset}] 1" "SETRANGE $key $offset xyz$offset" \
                  "SETRANGE $key 0 $offset" "APPEND $key $offset" "APPEND $key !" \
                  [pick {{COPY a b REPLACE} {COPY b a REPLACE} {PERSIST a} {SWAPDB 0 0}}]]
    }
    set digests {return \
        {redis.sha1hex(redis.call('GET', 'a')), redis.sha1hex(redis.call('GET', 'b'))}}
    foreach client {A R} {
        $client MSET a [string repeat a 40000] b [string repeat b 40000]
    }
    for {set round 0} {$round < 200} {incr round} {
        set requests [list MULTI]
        foreach - [pick {1 {1 2 3}}] {
            set commands [lmap - {1 2 3} {random_command}]
            set calls [lmap command $commands \
                {string cat "redis.call('" [join $command "','"] "')"}]
            set ending [pick {"" "error('undo')"}]
            lappend requests [list EVAL "#!lua flags=rollback\n[join $calls] $ending" 0]
            if {$ending eq ""} {
                R pipeline $commands
            }
        }
        A pipeline [list {*}[expr {$round % 20 ? "" : "BGSAVE"}] {*}$requests EXEC]
        assert_equal [A EVAL $digests 0] [R EVAL $digests 0]
    }
    server kill
    server start
    assert_equal [A EVAL $digests 0] [R EVAL $digests 0]
}

test "nobody sees the writes of a script that waits, or of a transaction" {
    A SET long [string repeat a 40000]
    A TXSPACE.BEGIN
    A SET k 1
    B EVAL {redis.call('SETRANGE', 'long', 0, 'b') return redis.call('INCR', 'k')} 0 -> blocks
    C GETRANGE long 0 1 -> aa
    A TXSPACE.COMMIT
    B <- 2
    A TXSPACE.BEGIN
    A EVAL {return redis.call('SETRANGE', 'long', 1, 'c')} 0 -> 40000
    C GETRANGE long 0 1 -> ba
}
