# txspace-benchmark: each workload runs, and each check can fail.

proc benchmark {target args} {
    run_program [build_path txspace-benchmark] --port [$target port] {*}$args
}

proc workloads {} {
    lassign [run_program [build_path txspace-benchmark] --list] status output
    regexp -all -inline -line {^\S+} $output
}

# The rows of a run that succeeded, each as a dict.
proc figures {target args} {
    lassign [benchmark $target --csv {*}$args] status output
    if {$status != 0} {
        fail $output
    }
    set rows [lassign [split [string trim $output] \n] heading]
    lmap row $rows {
        concat {*}[lmap name [split $heading ,] value [split $row ,] {list $name $value}]
    }
}

proc assert_refused {result message} {
    assert_equal [lindex $result 0] 1
    assert_match [lindex $result 1] "*txspace-benchmark: $message*"
}

# Starts a workload, lets `commands` spoil its data, interrupts it, and returns how it ended.
proc meddle {workload commands} {
    set load [Process new [build_path txspace-benchmark] --port [server port] --progress \
                  -c 2 -r 4 -t 600 $workload]
    wait_for {[string match "* done*" [$load output]]} "$workload to be under way"
    A pipeline $commands
    $load signal INT
    list [$load wait] [$load output]
}

test "every workload runs, passes its check and leaves nothing behind" {appendonly no} {
    set names [lsearch -all -inline -not -regexp [workloads] {^mass-}]
    set rows [figures server -c 4 -r 30 -n 20 {*}$names]
    assert_equal [lmap row $rows {dict get $row workload}] $names
    foreach row $rows {
        assert_equal [dict get $row operations] 20
        dict with row {
            assert {$per_second > 0 && $p50_ms <= $p99_ms && $p99_ms <= $max_ms}
        }
    }
    assert_equal [llength [figures server -c 1 -r 30 mass-expiry mass-expiry-inside mass-due]] 3
    A DBSIZE -> 0
    A TXSPACE.TXNS -> {[]}
}

test "a pipeline does the number of operations asked for, also an uneven one" {appendonly no} {
    foreach row [figures server -c 3 -P 7 -r 100 -n 50 get take take-equal-ordered wake-one] {
        assert_equal [dict get $row operations] 50
    }
}

test "Redis's recipes run on Redis, and only WATCH retries" {appendonly no} {
    start_redis
    lassign [figures redis -n 200 transfer-watch transfer-lua jobs-list] watch lua
    assert {[dict get $watch retries_each] > 0}
    assert_equal [dict get $lua retries_each] 0.00
    assert_equal [dict get [lindex [figures server -n 200 transfer] 0] retries_each] 0.00
}

test "data that someone spoils fails the check" {appendonly no} {
    foreach {workload commands message} {
        jobs {{INCR bench:done}} "the count of jobs done"
        jobs-list {{SET bench:stray 1}} "the number of keys left"
        transfer {{MULTI} {INCR bench:0} {DECR bench:1} {EXEC}} "a balance"
        set {{SET bench:stray 1}} "the number of keys"
        take-equal {{TXSPACE.WRITE bench:space stray FIELDS 1 n 1}} "the number of entries"
    } {
        assert_refused [meddle $workload $commands] "check failed: $message"
        A FLUSHALL
    }
}

test "an interrupted run still checks, reports and cleans up" {appendonly no} {
    lassign [meddle transfer {PING}] status output
    assert_equal $status 0
    A DBSIZE -> 0
}

test "a server that does nothing passes only unchecked" {
    set port [free_port]
    set floor [Process new [build_path txspace-floor] --port $port]
    set command [list run_program [build_path txspace-benchmark] -p $port -c 2 -n 100 -r 100]
    wait_for {[lindex [{*}$command --unchecked -P 7 write] 0] == 0} "the floor to serve"
    assert_refused [{*}$command jobs] "check failed"
}

test "a database that holds data is left alone" {appendonly no requirepass secret} {
    A AUTH secret
    A SET bench:done precious
    assert_refused [benchmark server -a secret jobs] "database 0 is not empty"
    assert_refused [benchmark server jobs] "the server replied: NOAUTH"
    figures server -a secret --db 1 -n 10 jobs
    A GET bench:done -> precious
}

test "mistakes on the command line are explained" {appendonly no} {
    foreach {arguments message} {
        {} "name a workload"
        {nothing} "there is no workload"
        {-c 0 jobs} "--clients takes a whole number"
        {-n 1x jobs} "--operations takes a whole number"
        {-P 2 jobs} "jobs cannot be pipelined"
        {-r 49 take-equal} "take-equal needs a --size"
        {-r 1 transfer} "a transfer needs a --size"
        {--keep set get} "--keep goes with one workload"
    } {
        assert_refused [benchmark server {*}$arguments] $message
    }
}
