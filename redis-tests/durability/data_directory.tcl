# Files that are torn, damaged, too new or in use; txspace-check; backups; the size of it all.

proc check {args} {
    run_program [build_path txspace-check] {*}$args
}

proc first_segment {} {
    file join [server dir] txspace-0000000000000000.segment
}

proc overwrite {path offset bytes} {
    set last [expr {$offset + [string length $bytes] - 1}]
    write_file $path [string replace [read_file $path] $offset $last $bytes]
}

proc files_in {directory} {
    lmap path [lsort [glob -directory $directory *]] {list $path [zlib crc32 [read_file $path]]}
}

# Returns what the server said.
proc assert_no_start {glob {directives {}}} {
    set before [files_in [server dir]]
    server launch $directives
    assert_equal [server wait] 1
    assert_match [server output] $glob
    assert_equal [files_in [server dir]] $before
    server output
}

foreach tear {cut zeroed garbled} {
    test "a tail that is $tear is trimmed, with a log line" {appendfsync no} [list apply {tear {
        A SET kept 1
        A MSET torn 1 too the-last-value
        server kill
        set offset [string first the-last-value [read_file [first_segment]]]
        switch $tear {
            cut {exec truncate --size $offset [first_segment]}
            zeroed {overwrite [first_segment] $offset [string repeat \0 14]}
            garbled {overwrite [first_segment] $offset [string repeat ? 100]}
        }
        assert_match [check [server dir]] "0 *torn tail: *is sound*"
        server start
        assert_match [server output] "*Trimmed a torn tail of * at offset * of [first_segment]*"
        A KEYS * -> {[kept]}
        A SET later 1
        server restart
        assert {![string match *Trimmed* [server output]]}
        A DBSIZE -> 2
    }} $tear]
}

test "damage stops start-up, and what precedes it can be salvaged" {
    A SET saved 1
    A SAVE
    A SET before 1
    A SET hit the-damaged-value
    A SET after 1
    server kill
    set hit [string first the-damaged-value [read_file [first_segment]]]
    overwrite [first_segment] $hit T
    set said [assert_no_start "*[first_segment] is damaged at offset *--salvage*"]
    regexp {at offset (\d+)} $said -> offset
    assert {$offset < $hit && $offset > $hit - 40}

    set before [files_in [server dir]]
    assert_match [check [server dir]] "1 *DAMAGED: * at offset $offset:*"
    set copy [scratch_path copy]
    assert_match [check --salvage $copy [server dir]] "1 *Salvaged * not in it*"
    assert_match [check --salvage $copy [server dir]] "2 *not empty*"
    assert_equal [files_in [server dir]] $before
    server start [list dir $copy]
    assert_equal [lsort [A KEYS *]] {before saved}
}

test "a newer format stops start-up" {
    server stop
    overwrite [first_segment] 8 \4
    assert_no_start "*has format version 4*use a newer release*"
    assert_match [check [server dir]] "2 *has format version 4*"
}

test "a directory that is in use is left alone" {
    A SET key 1
    assert_refused [list --port [free_port] --dir [server dir]] "*in use by another server*"
    assert_match [check [server dir]] "2 *in use*"
    A INCR key -> 2
}

test "fewer databases than the data uses stop start-up, until it is flushed and saved" {
    A SELECT 9
    A SET key 1
    server stop
    set said [assert_no_start "*uses database 9, but 'databases' is 4*" {databases 4}]
    assert {![string match *damage* $said]}
    server start {databases 10}
    A SELECT 9
    A GETDEL key -> 1
    A SAVE
    server restart {databases 4}
    A SELECT 4 -> -ERR
}

test "txspace-check sums a directory up" {databases 100} {
    A MSET a 1 b 2
    A SAVE
    A SELECT 99
    A SET c 3 EX 1000
    A TXSPACE.BEGIN
    A SET d 4
    A TXSPACE.PREPARE
    server stop
    assert_match [check [server dir]] [join {
        "0 {checkpoint: * bytes, 1 records, as of 2*UTC" "log: * records, 1 segments"
        "db0: 2 keys, 0 with a deadline" "db99: 1 keys, 1 with a deadline"
        "prepared transactions: 1" "OK: * is sound" "}"
    } \n]
}

test "txspace-check says what is wrong with its arguments" {
    set empty [scratch_path empty]
    assert_match [check $empty] "2 *No such file*"
    file mkdir $empty
    assert_match [check $empty] "2 *holds no txspace data*"
    assert_match [check] "2 *Usage: *"
    assert_match [check --help] "0 *Usage: *"
}

test "the manual's backup of a busy server restores to one moment" {
    A MSET left 0 right 0
    B TXSPACE.BEGIN
    B SET uncommitted 1
    set writer [Process new redis-cli -p [server port]]
    $writer write [string repeat "MULTI\nINCR left\nDECR right\nEXEC\n" 1500]
    set acknowledged 0
    A until GET left -> {>$acknowledged}
    set acknowledged [A GET left]
    set script [lindex [code_blocks [read_file [source_path docs/durability.md]] sh] 0]
    set backup [scratch_path backup]
    set names [list redis-cli "redis-cli -p [server port]" data/ [server dir]/ backup $backup \
                   txspace-check [build_path txspace-check]]
    assert_match [run_program sh -ec [string map $names $script]] "0 *is sound*"
    $writer kill
    server restart [list dir $backup]
    assert {[A GET left] >= $acknowledged && [A GET left] == -[A GET right]}
    A EXISTS uncommitted -> 0
}

proc megabytes_used {} {
    set bytes 0
    foreach path [glob -directory [server dir] *] {
        catch {incr bytes [file size $path]}
    }
    expr {$bytes / 1e6}
}

test "disk use follows the data up and down" {appendfsync no} {
    set value [string repeat x 100000]
    set most 0
    for {set i 0} {$i < 1200} {incr i} {
        A SET key[expr {$i % 200}] $value
        set most [expr {max($most, [megabytes_used])}]
        # The bound is for a disk that keeps pace: here, with a checkpoint for each 10 MB of writes.
        if {$i % 100 == 0} {
            wait_for {[set most [expr {max($most, [megabytes_used])}]] &&
                      ![A info rdb_bgsave_in_progress persistence]}
        }
    }
    assert {$most < 3 * 20 + 32}
    A FLUSHALL
    wait_for {[megabytes_used] < 16}
}

test "a restart gives back the room of what was deleted just before it" {
    for {set i 0} {$i < 30} {incr i} {
        A SETRANGE key$i 1000000 x
    }
    A SAVE
    set obstacle [file join [server dir] txspace.checkpoint.new]
    file mkdir $obstacle
    A DEL {*}[A KEYS *]
    server stop
    file delete $obstacle
    assert {[megabytes_used] > 30}
    server start
    wait_for {[megabytes_used] < 16}
}

test "a long recovery logs its progress" {
    A SETRANGE large 70000000 x
    A SAVE
    server kill
    server start
    assert_match [server output] "*Reading the checkpoint: 64 of 66 MB done*"
    A STRLEN large -> 70000001
}
