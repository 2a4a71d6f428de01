# The C programs of docs/examples, and a pool of those workers under random kills.

test_worker C [list [build_path example-worker]]
test_transfer C [list [build_path example-transfer]]

proc start_worker {} {
    Process new [build_path example-worker] [server port]
}

# Feeds jobs to a pool in batches of 100, and kills one worker in the middle of each batch. `next`
# runs then too, with `batch` set, and says whether to go on.
proc drain_under_kills {next} {
    expr {srand(1)}
    set pool [lmap - [lrepeat 6 {}] {start_worker}]
    set expected {}
    set going 1
    for {set batch 1} {$going} {incr batch} {
        set jobs {}
        for {set i 0} {$i < 100} {incr i} {
            lappend jobs [write_job job-$batch-$i]
            lappend expected JOB-$batch-$i
        }
        A pipeline $jobs
        set victim [expr {int(rand() * [llength $pool])}]
        [lindex $pool $victim] kill
        [lindex $pool $victim] check_sanitizers
        lset pool $victim [start_worker]
        set going [eval $next]
        wait_for {[A TXSPACE.COUNT jobs] < 300}
    }
    A until TXSPACE.COUNT jobs -> 0
    assert_equal [lsort [A LRANGE results 0 -1]] [lsort $expected]
}

# Whether a worker has been killed between writing a result and committing it.
proc result_was_undone {} {
    A until TXSPACE.COUNT jobs -> 0
    regexp {calls=(\d+)} [A info cmdstat_txspace.with] -> written
    expr {$written > [A LLEN results]}
}

test "workers that are killed at random commit each of 10,000 results once" {
    drain_under_kills {expr {$batch < 100 || $batch < 1000 && ![result_was_undone]}}
    assert {[result_was_undone]}
}

test "each result is committed once when the server is killed too" {
    drain_under_kills {
        if {$batch % 5 == 0} {
            server kill
            server start
        }
        expr {$batch < 20}
    }
}
