# --import-aof

source [source_path redis-tests/moving/support/moving.tcl]

proc assert_not_imported {path glob} {
    set directory [scratch_path data]
    assert_refused [list --port [free_port] --dir $directory --import-aof $path] \
        "*nothing was imported*$glob*"
    assert {![file exists $directory]}
}

# Makes a directory with the manifest `lines` and the files of the dict `files`.
proc log_of {lines files} {
    set directory [scratch_path log]
    file mkdir $directory
    write_file $directory/a.aof.manifest [join $lines \n]\n
    dict for {name bytes} $files {
        write_file $directory/$name $bytes
    }
    return $directory
}

foreach {peer preamble inner} {valkey yes /appendonlydir redis no ""} {
    test "the log of $peer with preamble $preamble is imported, and lasts" {
        start_$::peer [list appendonly yes appendfsync always aof-timestamp-enabled yes hz 100 \
                         aof-use-rdb-preamble $::preamble]
        store_samples R
        R FUNCTION LOAD $::LIBRARY
        R BGREWRITEAOF
        wait_for {[R info aof_rewrite_in_progress] == 0}
        R pipeline {{RPUSH small-list more} MULTI {SELECT 2} {SET k v} {SELECT 0} {DEL string1} \
            EXEC}
        start_server server [list import-aof [redis dir]$::inner]
        server kill
        assert_refused [list --port [free_port] --dir [server dir] --import-aof [redis dir]] \
            "*holds data already*--import-aof*"
        server start {import-aof ""}
        # Redis 7.0's commands for a stream leave out deleted entries that are still pending.
        as_peer $::peer {redis restart}
        wait_for {[R info loading] == 0}
        assert_equal [as_passed_on [contents A]] [as_passed_on [contents R]]
        A SELECT 2
        A FCALL peek 1 k -> v
    }
}

test "a single file may begin with a snapshot, and what has expired goes only at the end" {
    start_redis
    R SET a 1
    R SAVE
    set commands [stream_of {SET b 1 PXAT 5} {INCR b} {PERSIST b} {SET gone 1 PXAT 5} {INCR gone} \
                      {EVAL "redis.call('INCR', 'a')" 0}]
    set file [write_file [scratch_path appendonly.aof] [read_file [redis dir]/dump.rdb]$commands]
    start_server server [list import-aof $file]
    A MGET a b gone -> {[2 2 nil]}
    A until DBSIZE -> 2
    assert_not_imported [write_file $file [string map {redis-ver redis-var} [read_file $file]]] \
        checksum
}

test "a torn tail is left out, with its MULTI" {
    set whole [stream_of {SET a 1}]
    set tail "#TS:1\r\n[stream_of MULTI {INCR a} EXEC]"
    foreach size {3 10 22 44 56} {
        set file [write_file [scratch_path torn.aof] $whole[string range $tail 0 $size-1]]
        start_server torn$size [list import-aof $file appendonly no]
        assert_equal [torn$size ask GET a] 1
        assert_match [torn$size output] "*warning*bytes are left out*"
    }
}

test "increments go in order, each from database 0, and old files are passed over" {
    set lines {{file "b b" seq 2 type b} {file old seq 1 type h} {# note} {file i1 seq 3 type i}
               {file i2 seq 4 type i startoffset 9} {file i3 seq 5 type i}}
    start_server server [list import-aof [log_of $lines [list "b b" [rdb_of {k a}] \
        i1 [stream_of {APPEND k b} {SELECT 1}] i2 [stream_of {APPEND k c}] i3 ""]]]
    A GET k -> abc
}

test "damage is named, and leaves nothing" {
    set set [stream_of {SET a 1}]
    set two {{file i1 seq 1 type i} {file i2 seq 2 type i}}
    assert_not_imported [log_of $two [list i1 $set]] "i2: No such file"
    assert_not_imported [log_of $two [list i1 $set*3 i2 $set]] "i1*cut short after byte 27"
    assert_not_imported [log_of $two [list i1 "" i2 ${set}junk\r\n$set]] "byte 27*not a command"
    assert_not_imported [log_of $two [list i1 "" i2 [string map {$1 $900} $set]$set]] damaged
    assert_not_imported [log_of $two [list i1 [stream_of {BF.ADD f 1}] i2 ""]] BF.ADD
    assert_not_imported [log_of [lreverse $two] {}] "manifest is damaged"
    assert_not_imported [log_of {{file ../x seq 1 type b}} {}] "manifest is damaged"
    assert_not_imported [write_file [scratch_path a.aof.2.incr.aof] $set] "one of several"
    assert_not_imported [server dir] "no manifest"
}
