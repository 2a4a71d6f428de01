# Every release opens the directories of a group's node in fixtures/. Each is a group of one.

source [file join [file dirname [info script]] support group.tcl]
source -encoding iso8859-1 [source_path redis-tests/fixtures/check.tcl]

foreach fixture [glob -type d -directory [source_path redis-tests/fixtures] node-*] {
    test "[file tail $fixture] opens, and holds all that was put in it" [list apply {fixture {
        file copy $fixture [set copy [scratch_path data]]
        set address 127.0.0.1:[free_port]
        set directives [list dir $copy lock-timeout 0 raft-secret sesame raft-address $address \
                            raft-peers $address]
        # The port that it was made with may be in use, and this gives it another.
        set mover [Server new $directives]
        $mover launch {raft-recover yes}
        assert_equal [$mover wait] 0
        assert_equal [string index [read_file $copy/raft/identity] 15] \2
        start_server server $directives
        leader_of ::server
        check_fixture $fixture
    }} $fixture]
}
