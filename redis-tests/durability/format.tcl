# Every release opens the data directories in fixtures/.

source -encoding iso8859-1 [source_path redis-tests/fixtures/check.tcl]

foreach fixture [glob -type d -directory [source_path redis-tests/fixtures] format-*] {
    test "[file tail $fixture] opens, and holds all that was put in it" [list apply {fixture {
        assert_match [run_program [build_path txspace-check] $fixture] "0 *is sound*"
        file copy $fixture [set copy [scratch_path data]]
        start_server server [list dir $copy lock-timeout 0]
        assert {![string match *Trimmed* [server output]]}
        assert_equal [string index [read_file $copy/txspace.head] 8] \3
        check_fixture $fixture
    }} $fixture]
}
