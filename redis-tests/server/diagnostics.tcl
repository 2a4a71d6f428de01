# LATENCY, MEMORY and MODULE.

set ::spin {local stop = os.clock() + ARGV[1] / 1000; while os.clock() < stop do end}

proc latency_events {} {
    lmap event [A LATENCY LATEST] {lindex $event 0}
}

# Repeats `script` in the caller until the event has had a spike.
proc provoke {event script} {
    set level #[expr {[info level] - 1}]
    wait_for {[uplevel $level $script; expr {$event in [latency_events]}]} "a spike of $event"
}

test "a slow command is a spike once the monitor is on" {
    A EVAL $::spin 0 5
    A LATENCY LATEST -> {[]}
    A LATENCY DOCTOR -> ~*disabled*
    A LATENCY GRAPH command -> "-ERR No samples available for event 'command'"
    A CONFIG SET latency-monitor-threshold 100000
    A LATENCY DOCTOR -> "~No event has taken 100000 ms*"
    A CONFIG SET latency-monitor-threshold 4
    A EVAL $::spin 0 30
    A EVAL $::spin 0 5
    A CONFIG SET latency-monitor-threshold 0
    lassign [lsearch -inline -index 0 [A LATENCY LATEST] command] - time latest worst
    assert {abs($time - [clock seconds]) < 60 && $latest >= 4 && $worst >= 29}
    set history [A LATENCY HISTORY command]
    assert_equal [lindex $history end] [list $time $latest]
    assert_equal [lsort -unique -index 0 $history] $history
    A LATENCY GRAPH command -> "~command - high $worst ms*|*#*"
    A LATENCY DOCTOR -> "~*command: spikes *worst $worst ms*SLOWLOG*"
    A LATENCY RESET command command unknown -> 1
    A LATENCY HISTORY command -> {[]}
    A LATENCY RESET
    A LATENCY LATEST -> {[]}
}

# Each round does work that takes milliseconds: big values, or keys with long names.
test "fast commands, syncs, expiry and eviction have events" {
    latency-monitor-threshold 1 appendfsync always maxmemory-policy allkeys-random
} {
    set fill {
        local name = string.rep('k', 100000)
        for i = 1, 200 do redis.call('SET', i .. name, 'v', 'PX', ARGV[1]) end
    }
    A SETRANGE big 20000000 x
    provoke fast-command {A GET big}
    provoke expire-cycle {A EVAL $fill 0 1}
    provoke aof-fsync-always {A EVAL $fill 0 1}
    assert {"eviction-cycle" ni [latency_events]}
    provoke eviction-cycle {
        A CONFIG SET maxmemory 0
        A EVAL $fill 0 100000
        A CONFIG SET maxmemory 1
        catch {A SET k v}
    }
}

test "LATENCY HISTOGRAM counts calls, as Valkey's does" {
    start_valkey
    foreach client {A R} {
        $client CONFIG RESETSTAT
        $client pipeline [lrepeat 20 {SET k v}]
        $client EVAL $::spin 0 5
        $client CONFIG GET port
        $client LATENCY HISTOGRAM unknown get -> {[]}
        set histograms [$client LATENCY HISTOGRAM SET set config eval]
        assert_equal [lsort [dict keys $histograms]] {config|get config|resetstat eval set}
        assert_equal [dict keys [dict get $histograms set]] {calls histogram_usec}
        assert_equal [dict get $histograms set calls] 20
        assert_equal [lindex [dict get $histograms set histogram_usec] end] 20
        lassign [dict get $histograms eval histogram_usec] bound calls
        assert {$bound >= 5000 && $calls == 1}
        assert {[dict exists [$client LATENCY HISTOGRAM] latency|histogram]}
    }
}

test "MEMORY STATS has Valkey's names and types, and its figures add up" {appendonly no} {
    start_valkey
    foreach client {A R} {
        $client SELECT 2
        $client SET big [string repeat x 1000000] EX 1000
        $client SET small v
    }
    set stats [A MEMORY STATS]
    set theirs [R MEMORY STATS]
    dict for {name value} $stats {
        assert_equal [llength $value] [llength [dict get $theirs $name]]
    }
    assert_equal [dict keys [dict get $stats db.2]] [dict keys [dict get $theirs db.2]]
    assert_equal [dict get $stats keys.count] 2
    set dataset [dict get $stats dataset.bytes]
    assert {$dataset >= 1000000 && $dataset < 2000000}
    assert_equal [expr {$dataset + [dict get $stats overhead.total]}] \
        [dict get $stats total.allocated]
}

test "MEMORY DOCTOR tells of a peak and of the limit, and PURGE gives memory back" {appendonly no} {
    if {[is_sanitized]} {
        skip "the sanitizer keeps freed memory"
    }
    A MEMORY DOCTOR -> "~No memory problem*"
    A EVAL {for i = 1, 8000 do redis.call('SETRANGE', i, 0, string.rep('x', 10000)) end} 0
    A CONFIG SET maxmemory [A info used_memory]
    A MEMORY DOCTOR -> "~*of maxmemory*refused*"
    set resident [A info used_memory_rss]
    A FLUSHALL
    A MEMORY PURGE -> OK
    assert {[A info used_memory_rss] < $resident / 2}
    A MEMORY DOCTOR -> "~The peak was*"
}

test "there are no modules" {
    A MODULE LIST -> {[]}
    A MODULE LOAD x.so -> "-ERR unknown subcommand*"
}
