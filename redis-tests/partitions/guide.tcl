# ./run-partitions, and the examples of docs/partitions.md.

source [file join [file dirname [info script]] support partitions.tcl]

test "the examples of partitions.md" {
    start_partitions
    play_transcript [join [code_blocks [read_file [source_path docs/partitions.md]] console] \n]
}

test "run-partitions starts three partitions and a router, and stops them" {
    set port [free_port 4]
    file mkdir [set folder [scratch_path folder]]
    set script [Process new env -C $folder TXSPACE_PORT=$port \
                    TXSPACE_SERVER=[file normalize [build_path txspace-server]] \
                    [source_path run-partitions]]
    try {
        wait_for {[string match "0 *OK*" [run_program redis-cli -p $port MSET a 1 b 2 c 3]]}
        assert_match [run_program redis-cli -p [expr {$port + 1}] KEYS *] "0 *b*"
    } finally {
        $script signal TERM
        $script wait
    }
    assert {[is_free $port] && [is_free [expr {$port + 3}]]}
}
