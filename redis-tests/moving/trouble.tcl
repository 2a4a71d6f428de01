# REPLICAOF, with a source that stops or errs at a chosen byte.

source [source_path redis-tests/moving/support/moving.tcl]
source [source_path redis-tests/moving/support/fake_source.tcl]

test "nothing expires until the source says so, or the move ends" {
    set past \xfc[binary format w 1000]
    follow_fake [rdb_of {} "$past\0\1a\0011$past\0\1b\0011"]
    fake send [stream_of {SET c 1 PXAT 1000} {SET d 1} {PEXPIREAT d 1000} {HSET h f 1} \
                   {HPEXPIREAT h 1000 FIELDS 1 f} {SET first 1}]
    wait_for_state streaming
    A until GET first -> 1
    A MGET a b c d -> {[nil nil nil nil]}
    A HGET h f -> nil
    server kill
    server start
    fake asked
    fake send +CONTINUE\r\n[stream_of {INCR a} {PERSIST a} {INCR c} {PERSIST c} {INCR d} \
                                {PERSIST d} {HINCRBY h f 1} {HPERSIST h FIELDS 1 f}]
    A until HGET h f -> 2
    A MGET a c d -> {[2 2 2]}
    A DBSIZE -> 6
    A REPLICAOF NO ONE
    A until DBSIZE -> 5
}

test "a MULTI that is cut off leaves nothing, and is asked for again" {
    follow_fake [rdb_of {n 0}]
    set whole [stream_of {SELECT 2} {SET first 1} PING]
    set torn [stream_of MULTI {SELECT 0} {INCR n}]
    fake send $whole$torn*1\r\n
    wait_for {[A info slave_read_repl_offset] == 104 + [string length $whole$torn]}
    A GET n -> 0
    fake cut
    assert_equal [fake asked] [list $::HISTORY [expr {101 + [string length $whole]}]]
    set heir [string repeat cd 20]
    fake send "+CONTINUE $heir\r\n$torn[stream_of EXEC]"
    A until GET n -> 1
    server restart
    assert_equal [lindex [fake asked] 0] $heir
}

test "the end mark may come in pieces, with commands right behind it" {
    catch {fake destroy}
    FakeSource create ::fake
    A REPLICAOF 127.0.0.1 [fake port]
    fake asked
    set mark [string repeat 0123 10]
    set file [rdb_of {a 1} "\xfa\x0erepl-stream-db\0014"]
    fake send "+FULLRESYNC $::HISTORY 0\r\n\$EOF:$mark\r\n$file[string range $mark 0 24]"
    wait_for {[A info move_state] eq "receiving" && [A info master_sync_read_bytes] > 0}
    A ROLE -> {[slave * * sync -1]}
    fake send [string range $mark 25 end][stream_of {SET b 2}]
    A SELECT 4
    wait_for_state streaming
    A until GET b -> 2
}

test "a half-loaded copy never passes for a whole one" {
    follow_fake [rdb_of {a 1 b 2} "\x07\1m"]
    wait_for_state stopped
    assert_match [A info move_error] {*key "m"*module*}
    foreach trouble {{} {server kill; server start} {A SAVE; server restart}} {
        eval $trouble
        A GET a -> -LOADING
        A EVAL {return 1} 0 -> -LOADING
        A SET a 2 -> -READONLY
        A REPLICAOF NO ONE -> {-ERR *not whole*}
        assert_equal [A info loading] 1
    }
    server stop
    assert_match [run_program [build_path txspace-check] --export-rdb [scratch_path x.rdb] \
                      [server dir]] "2 *INCOMPLETE*"
    server start
    A TXSPACE.DROPCOPY -> OK
    server restart
    A DBSIZE -> 0
    A SET a 2 -> OK
}

test "an earlier copy outlasts a transfer that is cut off or damaged" {
    follow_fake [rdb_of {a 1}]
    wait_for_state streaming
    set file [string range [rdb_of {a 2}] 0 end-1]x
    set start "+FULLRESYNC [string repeat ef 20] 7\r\n\$[string length $file]\r\n"
    fake cut
    fake asked
    fake send $start[string range $file 0 9]
    wait_for {[A info move_state] eq "receiving" && [A info master_sync_read_bytes] == 10}
    A GET a -> 1
    fake cut
    assert_equal [fake asked] [list $::HISTORY 101]
    fake send $start$file
    wait_for_state stopped
    assert_match [A info move_error] *checksum*
    A GET a -> 1
}

foreach {command reason} {
    {JSON.SET doc . 1} {"JSON.SET" "doc"*no such command} {LPUSH a x} WRONGTYPE
    {SELECT 99} {out of range} SHUTDOWN {not one that Redis passes on} {BLPOP list 0} {would wait}
} {
    test "$command stops the move" {
        follow_fake [rdb_of {a 1}]
        fake send [stream_of {INCR a} $::command {INCR a}]
        wait_for_state stopped
        assert_match [A info move_error] *$::reason*
        assert_match [server output] "*warning: The move*STOPPED*"
        assert_equal [A info master_link_status] down
        A GET a -> 2
        A REPLICAOF 127.0.0.1 [fake port] -> OK
        assert_equal [fake asked] {? -1}
    }
}

test "an EXEC that runs only in part spoils the copy" {
    follow_fake [rdb_of {a 1}]
    fake send [stream_of MULTI {INCR a} {LPUSH a x} EXEC]
    wait_for_state stopped
    A GET a -> -LOADING
}

test "a silent source is given up" {repl-timeout 1} {
    follow_fake [rdb_of {}]
    assert_equal [fake asked] [list $::HISTORY 101]
    assert_match [A info move_error] *repl-timeout*
}
