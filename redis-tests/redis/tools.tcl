# hiredis, and the programs of redis-tools.

test_library hiredis [list [build_path hiredis_client]]

proc redis_cli {args} {
    lassign [run_program redis-cli -p [server port] {*}$args] status output
    assert_equal "$status $output" "0 $output"
    return $output
}

test "redis-cli --pipe loads data, and --scan lists it" {
    set keys {}
    set requests ""
    for {set i 0} {$i < 5000} {incr i} {
        lappend keys key:$i
        append requests [encode_command [list SET key:$i $i]]
    }
    append requests [encode_command {TXSPACE.WRITE jobs * FIELDS 1 n 1}]
    set report [exec redis-cli -p [server port] --pipe < [write_file [scratch_path in] $requests]]
    assert_match $report "*errors: 0, replies: 5001"
    assert_equal [lsort -unique [redis_cli --scan --pattern key:*]] [lsort $keys]
}

test "redis-cli --bigkeys and --memkeys find the largest of each type" {
    A MSET short x long [string repeat x 1000]
    A RPUSH list a b c
    A HSET hash a 1 b 2
    A SADD set a
    A ZADD ranks 1 a 2 b
    A TXSPACE.WRITE jobs * FIELDS 1 n 1
    set report [redis_cli --bigkeys]
    foreach line {{"long"' has 1000 bytes} {"list"' has 3 items} {"hash"' has 2 fields}
                  {"set"' has 1 members} {"ranks"' has 2 members} {1 txspaces}} {
        assert_match $report *$line*
    }
    assert_match [redis_cli --memkeys] {*Biggest txspace found '"jobs"' has * bytes*}
}

test "redis-cli shows an entry in RESP3, and has help for the TXSPACE commands" {
    A TXSPACE.WRITE jobs j FIELDS 1 n 1
    assert_equal [redis_cli -3 --no-raw TXSPACE.READ jobs] "1) \"j\"\n2) 1# \"n\" => \"1\"\n"
    assert_equal [redis_cli --json TXSPACE.READ jobs] "\[\"j\",{\"n\":\"1\"}\]\n"
    assert_match [redis_cli help TXSPACE.TAKE] "*TXSPACE.TAKE*BLOCK*summary*"
}

test "redis-benchmark runs its whole suite without a warning" {appendfsync everysec} {
    lassign [run_program redis-benchmark -p [server port] -n 200 -c 5 -P 4 --csv] status report
    assert_equal $status 0
    set lines [split [string trim $report] \n]
    assert_equal [lsearch -all -inline -not $lines {"*"}] {}
    assert_match [lindex $lines end] {"MSET*}
    A GET counter:__rand_int__ -> *
}
