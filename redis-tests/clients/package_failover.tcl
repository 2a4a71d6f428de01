# The packages' producers and workers follow the leader of a group.

source [source_path redis-tests/clients/support/packages.tcl]
source [source_path redis-tests/cluster/support/group.tcl]

test_each "every job is done once, through a handover and a crash" {
    skip_without_replication
    lassign [set nodes [start_group {requirepass secret}]] - heir
    set ports [join [lmap node $nodes {$node port}] ,]
    set producer [Process new {*}$program produce $ports]
    set worker [start_worker $program $ports concurrency 2]
    # Each blow falls while a burst of jobs is on its way.
    foreach blow [list [list hand_over $nodes $heir] [list $heir kill]] {
        for {set i 0} {$i < 60} {incr i} {
            lappend expected JOB[incr n]
            $producer write job$n\n
        }
        wait_for {[string match "*added job[expr {$n - 55}]\n*" [$producer output]]}
        {*}$blow
        lappend expected JOB[incr n]
        produce $producer job$n
    }
    set leader [leader_of [without $nodes $heir]]
    wait_for {[$leader ask TXSPACE.COUNT jobs] == 0}
    assert_equal [lsort [$leader ask LRANGE results 0 -1]] [lsort $expected]
    $worker kill
}
