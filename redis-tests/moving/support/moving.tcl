# What the tests of moving share. The source is the server `redis`, with the client R.

set LIBRARY "#!lua name=lib\nredis.register_function{function_name='peek', flags={'no-writes'},\
             callback=function(keys) return redis.call('GET', keys\[1\]) end}"

proc start_source {{directives {}} {peer valkey}} {
    start_$peer [dict merge {repl-diskless-sync-delay 0 hz 100} $directives]
}

proc wait_for_state {state} {
    wait_for {[A info move_state] eq $state} "the move to be $state"
}

# A source that has just sent its file holds its commands back until it gets one more answer.
proc catch_up {} {
    wait_for {[A info move_state] eq "stopped" ||
              ([A info master_link_status] eq "up" &&
               [A info slave_repl_offset] == [R info master_repl_offset])} "the copy to catch up"
    assert_equal [A info move_error] ""
}

proc follow {} {
    A REPLICAOF 127.0.0.1 [redis port] -> OK
    catch_up
}

proc export {} {
    set directory [scratch_path exported]
    file mkdir $directory
    lassign [run_program [build_path txspace-check] --export-rdb $directory/dump.rdb [server dir]] \
        status output
    assert_equal $status 0
    list $directory $output
}

# Runs `script` while servers are started from the peer's program.
proc as_peer {peer script} {
    set own_program $::suite::server_program
    set ::suite::server_program $peer-server
    try {
        uplevel 1 $script
    } finally {
        set ::suite::server_program $own_program
    }
}

# Starts Valkey on an exported directory, as the server `heir` with the client H.
proc start_heir {directory} {
    as_peer valkey {start_server heir [list dir $directory save "" sanitize-dump-payload yes]}
    connect H heir
    wait_for {[H info loading] == 0}
}

# An RDB file without a checksum, of short strings.
proc rdb_of {pairs {more ""}} {
    set file REDIS0011
    foreach {key value} $pairs {
        append file \0 \
            [binary format ca*ca* [string length $key] $key [string length $value] $value]
    }
    string cat $file $more \xff [string repeat \0 8]
}

proc stream_of {args} {
    join [lmap command $args {encode_command $command}] ""
}

# Redis does not pass on when a consumer was last seen, nor always one that has claimed nothing.
# A score of -0 is 0.
proc as_passed_on {contents} {
    lmap item $contents {
        if {[lindex $item 1] eq "zset"} {
            lset item 3 [concat {*}[lmap {member score} [lindex $item 3] {
                list $member [expr {$score eq "-0" ? 0 : $score}]
            }]]
        } elseif {[lindex $item 1] eq "stream"} {
            set stream [lindex $item 3]
            lset item 3 [dict replace $stream groups [lmap group [dict get $stream groups] {
                dict replace $group consumers [busy_consumers $group]
            }]]
        }
        set item
    }
}

proc busy_consumers {group} {
    lmap consumer [dict get $group consumers] {
        if {[dict get $consumer pel-count] == 0} {
            continue
        }
        dict remove $consumer seen-time
    }
}
