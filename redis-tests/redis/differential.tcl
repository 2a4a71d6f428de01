# Seeded random commands go to txspace and to a real Redis or Valkey, and the replies must agree.
#
#   TXSPACE_DIFFERENTIAL_COMMANDS=1000000 TXSPACE_DIFFERENTIAL_SEED=7 redis-tests/run differential

foreach part {pools grammar rules streams twin rounds scripts} {
    source -encoding iso8859-1 [source_path redis-tests/redis/differential/$part.tcl]
}

proc differential_setting {name default} {
    set variable ::env(TXSPACE_DIFFERENTIAL_$name)
    expr {[info exists $variable] ? [set $variable] : $default}
}

# Starts both servers, and runs `body` in the caller.
proc beside_peer {peer protocol is_large body} {
    # SORT ALPHA follows the locale in Redis.
    set ::env(LC_ALL) C
    set directives {notify-keyspace-events KA stream-node-max-entries 9}
    dict set directives stream-node-max-bytes [expr {$is_large ? 4096 : 120}]
    start_[string tolower $peer] [dict merge $directives {hz 500}]
    start_server server $directives
    set rules::peer_is_7_0 [string match 7.0.* [R info redis_version]]
    set rules::peer_is_valkey [expr {$peer eq "Valkey"}]
    A PING
    set rounds::protocol $protocol
    set pool::is_large $is_large
    try {
        uplevel 1 $body
    } finally {
        foreach twin [info class instances Twin] {
            $twin destroy
        }
        foreach client [info class instances WireClient] {
            $client destroy
        }
    }
}

proc compare_with_peer {peer protocol is_large} {
    set length [expr {[differential_setting COMMANDS 10000] * ($is_large ? 2 : 3) / 10}]
    set seed [expr {[differential_setting SEED 1] * 4 + $protocol * 2 + $is_large}]
    set seed [expr {$seed * 2 + ($peer eq "Valkey")}]
    beside_peer $peer $protocol $is_large {rounds::run $seed $length [expr {2 + $length / 10000}]}
}

proc compare_scripts {protocol} {
    set seed [expr {[differential_setting SEED 1] * 2 + $protocol}]
    set rounds [expr {[differential_setting COMMANDS 10000] / 500}]
    beside_peer Valkey $protocol 0 {scripts::run $seed $rounds}
}

foreach peer {Redis Valkey} {
    foreach protocol {2 3} {
        foreach {size is_large} {small 0 large 1} {
            test "random commands on $size values agree with $peer in RESP$protocol" \
                [list compare_with_peer $peer $protocol $is_large]
        }
    }
}

foreach protocol {2 3} {
    test "random scripts agree with Valkey in RESP$protocol" [list compare_scripts $protocol]
}

test "the random commands are all that Redis has for these types, and all that we have" {
    start_redis
    set sources [read_file [source_path redis-tests/redis/differential/commands.txt]]
    append sources [read_file [source_path redis-tests/redis/differential/streams.txt]]
    append sources [read_file [source_path redis-tests/redis/differential/rounds.tcl]] " MULTI"
    set compared [string tolower [regexp -all -inline {\m[A-Z_]+\M} $sources]]
    set groups {
        string bitmap hyperloglog hash list set sorted-set geo stream generic pubsub transactions
    }
    set absent {migrate waitaof pfdebug pfselftest}
    # No peer has these.
    lappend absent hexpire hpexpire hexpireat hpexpireat hpersist httl hpttl hexpiretime \
        hpexpiretime
    foreach client {A R} {
        dict for {name docs} [$client COMMAND DOCS] {
            if {[dict get $docs group] in $groups && $name ni $absent} {
                assert_equal [lsearch -inline $compared $name] $name
                assert_equal [lsearch -inline [A COMMAND LIST] $name] $name
            }
        }
    }
}
