# Every release opens the partitions in fixtures/, and finishes what they were doing.

source [file join [file dirname [info script]] support moves.tcl]

foreach fixture [glob -type d -directory [source_path redis-tests/fixtures] partitions-*] {
    test "[file tail $fixture] opens, and its move and its transaction end" [list apply {fixture {
        foreach name {p1 p2 p3} {
            assert_match [run_program [build_path txspace-check] $fixture/$name] "0 *is sound*"
            file copy $fixture/$name [set copy [scratch_path data]]
            dict set partitions $name [start_server $name [list dir $copy]]
        }
        start_router server $partitions
        set id [A GET prepared]
        A TXSPACE.STATUS $id -> prepared
        A TXSPACE.COMMIT TXN $id -> OK
        await_rest
        assert_equal [listed slots] {p2 8192 p3 8192}
        assert_filled A 200
        A MGET {{a}committed} {{c}committed} {{a}prepared} {{c}prepared} -> {[1 2 3 4]}
        assert_equal [count_parts jobs p2 p3] 20
        A DBSIZE -> 206
    }} $fixture]
}
