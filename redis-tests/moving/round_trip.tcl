# A Valkey under seeded random writes is moved in, with cuts, and out again. All three must agree.
#
#   TXSPACE_MOVING_ROUNDS=2000 TXSPACE_MOVING_SEED=7 redis-tests/run round_trip

source [source_path redis-tests/moving/support/moving.tcl]
foreach part {pools grammar rules streams rounds} {
    source -encoding iso8859-1 [source_path redis-tests/redis/differential/$part.tcl]
}

proc moving_setting {name default} {
    set variable ::env(TXSPACE_MOVING_$name)
    expr {[info exists $variable] ? [set $variable] : $default}
}

# Valkey lets a group's count overflow, and then sends what its own replicas refuse too. Nor
# does it pass on a BITFIELD that fails but lengthens the string.
proc batch {args} {
    lsearch -all -inline -not -regexp [rounds::batch {*}$args] {ENTRIESREAD \d{19}|^BITFIELD.* FAIL}
}

# In MULTI nothing blocks.
proc write_at_random {} {
    set waits {^B[LRZ]|^XREAD}
    R pipeline [batch 50 $waits]
    R pipeline [list MULTI {*}[batch 8 ^$] EXEC]
    R pipeline [list MULTI {*}[batch 25 ^$ stream_shapes] EXEC]
    R pipeline [list [list EVAL {redis.pcall(unpack(ARGV)) redis.call('INCR', 'runs')} 0 \
                          {*}[lindex [batch 1 $waits] end]] \
                    [list SET brief[below 9] v PX [expr {1 + [below 9]}]] \
                    [list XADD auto MAXLEN ~ [below 20] LIMIT 5 * n [below 99]] \
                    [list INCRBYFLOAT float [pick {0.1 -3e2 1e-7}]]]
    if {[one_in 8]} {
        R pipeline [list [pick [list {SELECT 0} {SELECT 1} {SWAPDB 0 2} {FUNCTION FLUSH} \
                                    [list FUNCTION LOAD REPLACE $::LIBRARY]]]]
    }
}

proc everything {client} {
    set all [$client FUNCTION LIST WITHCODE]
    foreach database {0 1 2 15} {
        $client SELECT $database
        lappend all {*}[contents $client]
    }
    return $all
}

proc assert_same {actual expected} {
    foreach ours $actual theirs $expected {
        assert_equal $ours $theirs
    }
}

test "in and out under random writes" {
    set ::env(LC_ALL) C
    start_source {stream-node-max-entries 3 repl-backlog-size 10mb}
    set rules::peer_is_7_0 0
    set rules::peer_is_valkey 1
    set pool::stream_clock 0
    expr {srand([moving_setting SEED 1])}
    rounds::collect_payloads
    set length [moving_setting ROUNDS 40]
    for {set round 0} {$round < $length} {incr round} {
        set pool::is_large [expr {$round % 20 >= 15}]
        write_at_random
        if {$round == 8} {
            A REPLICAOF 127.0.0.1 [redis port]
        } elseif {$round > 8 && $round % 10 == 2} {
            R CLIENT KILL TYPE replica
        } elseif {$round > 8 && $round % 10 == 6} {
            server kill
            server start
        } elseif {$round > 8 && $round % 10 == 0} {
            catch_up
            A BGREWRITEAOF
        }
    }
    foreach database {1 2 0} {
        R SELECT $database
        R DEL {*}[lmap n {0 1 2 3 4 5 6 7 8} {string cat brief $n}]
    }
    catch_up
    assert {[R info sync_partial_ok] > 0}
    A REPLICAOF NO ONE -> OK
    set ours [everything A]
    assert {[llength $ours] > 20}
    assert_same [as_passed_on $ours] [as_passed_on [everything R]]
    server kill
    start_heir [lindex [export] 0]
    assert_same [everything H] $ours
}
