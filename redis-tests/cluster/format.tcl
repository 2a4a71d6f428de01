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
        assert_equal [string index [read_file $copy/raft/identity] 15] \3
        start_server server $directives
        leader_of ::server
        check_fixture $fixture
    }} $fixture]
}

proc copy_of_fixture {} {
    file copy [source_path redis-tests/fixtures/node-2] [set copy [scratch_path data]]
    return $copy
}

proc recover_under {wrapper directory} {
    set address 127.0.0.1:[free_port]
    run_program {*}$wrapper $::suite::server_program --port [free_port] --dir $directory \
        --raft-secret sesame --raft-address $address --raft-recover yes
}

test "a migration keeps the group's id, and leaves none of the old files" {
    # It stops for its address, after the migration.
    set reports [lmap - {1 2} {
        set node [new_node [list dir [copy_of_fixture]]]
        assert_refuses_to_start $node {} "*Migrating*belongs to the member*"
        assert_equal [glob -tails -directory [$node dir] *] raft
        set files [glob -tails -directory [$node dir]/raft *]
        assert_equal [lsearch -all -inline -not $files txspace*] identity
        regexp -inline {group \w+\nlast entry: [^\n]*} [lindex [check_directory [$node dir]] 1]
    }]
    assert_match [lindex $reports 0] "*term 1, index 232*"
    assert_equal {*}$reports
}

test "txspace-check reads a directory that is not migrated, and changes nothing in it" {
    set copy [copy_of_fixture]
    file mkdir [set temporary [scratch_path temporary]]
    set salvaged [scratch_path salvaged]
    assert_match [run_program env TMPDIR=$temporary [build_path txspace-check] \
                      --salvage $salvaged $copy] \
        "0 *format: 2;*term 1, index 232*$copy/raft is sound*"
    assert_equal [glob -nocomplain -directory $temporary *] ""
    assert_equal [run_program diff -r $copy [source_path redis-tests/fixtures/node-2]] {0 {}}
    assert_match [run_program env TMPDIR=$temporary/none [build_path txspace-check] $copy] \
        "2 *no migrated copy could be made*"
    start_server server [list dir $salvaged lock-timeout 0]
    check_fixture [source_path redis-tests/fixtures/node-2]
}

test "a migration that is killed at any step is taken up again" {
    if {[is_sanitized] || [catch {exec strace -o /dev/null true 2>@1}]} {
        skip "strace cannot be used here"
    }
    recover_under {} [set whole [copy_of_fixture]]
    regexp {db0:.*prepared transactions: \d+} [lindex [check_directory $whole] 1] data
    foreach {call stride} {renameat 1 fsync 1 unlinkat 3} {
        for {set step 1} {1} {incr step $stride} {
            set copy [copy_of_fixture]
            set output [recover_under [list strace -o /dev/null -e trace=$call \
                                           -e inject=$call:signal=KILL:when=$step] $copy]
            if {[string match "*only member of a new group*" $output]} break
            assert_match [recover_under {} $copy] "0 *"
            assert_match [lindex [check_directory $copy] 1] "*$data*is sound*"
        }
        assert {$step > 2}
    }
}

test "a migration that runs out of room leaves the directory as it was" {
    if {[is_sanitized] || [catch {exec strace -o /dev/null true 2>@1}]} {
        skip "strace cannot be used here"
    }
    for {set step 1} {1} {incr step 2} {
        set copy [copy_of_fixture]
        set output [recover_under [list strace -o /dev/null -e trace=pwritev \
                                       -e inject=pwritev:error=ENOSPC:when=$step+] $copy]
        if {[string index [read_file $copy/raft/identity] 15] eq "\3"} break
        assert_match $output "1 *No space left*is not migrated*"
        assert_equal [run_program diff -r -x txspace* -x identity.new $copy \
                          [source_path redis-tests/fixtures/node-2]] {0 {}}
    }
    assert {$step > 4}
}
