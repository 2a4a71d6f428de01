# BullMQ and the packages, through a router with three partitions.

source [source_path redis-tests/clients/support/packages.tcl]
source [source_path redis-tests/partitions/support/partitions.tcl]

test "BullMQ works with a tagged prefix" {
    start_partitions
    assert_succeeds env REDIS_URL=redis://127.0.0.1:[server port] {BULLMQ_PREFIX={work}} \
        node [source_path redis-tests/clients/applications/bullmq.js]
}

# Returns what the pattern finds in the output of a package's own tests.
proc failures_in {pattern args} {
    start_partitions
    lassign [run_program env TXSPACE_URL=redis://127.0.0.1:[server port] {*}$args] - output
    lmap {- name} [regexp -all -inline -line $pattern $output] {set name}
}

test "the Python package's tests pass, but for one that reads a server's SLOWLOG" {
    assert_equal [failures_in {^(?:FAIL|ERROR): (\w+)} {*}$::python \
                      [source_path clients/python/tests/test_api.py]] \
        test_only_a_transaction_that_asks_is_unsynced
}

test "the Node package's tests pass, but for that and one that uses another database" {
    assert_equal [failures_in {^not ok \d+ - (.*)$} node [source_path clients/node/tests/api.js]] \
        {{a transaction leaves nothing to the next} {only a transaction that asks is unsynced}}
}

test_each "a transfer between partitions is made once, though its COMMIT's reply is lost" {
    start_partitions
    A SET alice 100
    set relay [Relay new ::server after *COMMIT*]
    assert_succeeds {*}$program transfer [$relay port] alice bob 30
    assert {[$relay has_cut]}
    A MGET alice bob -> {[70 30]}
}

foreach kind {"" PARTITIONED} {
    set sort [expr {$kind eq "" ? "plain" : "partitioned"}]
    test_each "a worker does each job of a $sort queue once" \
        [string map [list KIND $kind] {
        start_partitions
        A TXSPACE.DEFINE {{jobs}:dead} KIND
        A TXSPACE.DEFINE jobs BACKOFF 1 1 MAXATTEMPTS 2 DEADLETTER {{jobs}:dead} KIND
        start_worker $program [server port] concurrency 2
        set producer [Process new {*}$program produce [server port]]
        foreach text {a b c d e f} {
            produce $producer $text
        }
        add_job broken {,"failures":9}
        A until TXSPACE.COUNT {{jobs}:dead} -> 1
        A until LLEN results -> 6
        A TXSPACE.COUNT jobs -> 0
        assert_equal [lsort [A LRANGE results 0 -1]] {A B C D E F}
    }]
}
