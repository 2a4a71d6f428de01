# The C programs of docs/examples, and a pool of those workers under random kills.

test_worker C [list [build_path example-worker]]
test_transfer C [list [build_path example-transfer]]

# Feeds 10,000 jobs to a pool in batches. While each is worked on, `upset` is called with its number
# and a worker is killed and replaced.
proc drain_under_kills {upset} {
    expr {srand(1)}
    set worker [list [build_path example-worker] [server port]]
    set pool [lmap - [lrepeat 6 {}] {Process new {*}$worker}]
    set expected {}
    for {set batch 0} {$batch < 100} {incr batch} {
        set jobs {}
        for {set i 0} {$i < 100} {incr i} {
            lappend jobs [write_job job-$batch-$i]
            lappend expected JOB-$batch-$i
        }
        A pipeline $jobs
        apply [list batch $upset] $batch
        set victim [expr {int(rand() * [llength $pool])}]
        [lindex $pool $victim] kill
        [lindex $pool $victim] check_sanitizers
        lset pool $victim [Process new {*}$worker]
        wait_for {[A TXSPACE.COUNT jobs] < 300}
    }
    A until TXSPACE.COUNT jobs -> 0
    assert_equal [lsort [A LRANGE results 0 -1]] [lsort $expected]
}

test "workers that are killed at random commit each of 10,000 results once" {
    drain_under_kills {}
}

test "and so they do when the server is killed too" {
    drain_under_kills {
        if {$batch % 25 == 10} {
            server kill
            server start
        }
    }
}
