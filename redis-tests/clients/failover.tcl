# The Sentinel support of redis-py and ioredis follows the leader of a group.

source [source_path redis-tests/cluster/support/group.tcl]

proc count_with {programs} {
    foreach program $programs {
        $program write count\n
        incr ::count
        wait_for {[string match "*count $::count\n*" [$program output]] ||
                  ![$program running] && [fail [$program output]]} "count $::count"
    }
}

test "redis-py and ioredis carry on through a handover and a crash" {
    skip_without_replication
    lassign [set nodes [start_group {requirepass secret}]] - heir
    set ports [lmap node $nodes {$node port}]
    set folder [source_path redis-tests/clients]
    set programs [list [Process new /usr/bin/python3 -B $folder/failover.py {*}$ports] \
                      [Process new node $folder/failover.js {*}$ports]]
    count_with $programs
    # That is how ioredis learns of a handover, and it subscribes in its own time.
    wait_for {[string match "* sub=1 *" [lmap node $nodes {$node ask CLIENT LIST}]]}
    hand_over $nodes $heir
    count_with $programs
    $heir kill
    count_with $programs
    assert_equal [ask_leader [without $nodes $heir] GET count] 6
}
