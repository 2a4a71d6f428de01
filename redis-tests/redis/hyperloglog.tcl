# HyperLogLogs. The differential test covers their errors and events.

proc elements {from count} {
    lmap each [lrepeat $count 0] {string cat element: [incr from]}
}

proc agree {commands} {
    foreach command $commands ours [A pipeline $commands] theirs [R pipeline $commands] {
        assert_equal "[lrange $command 0 1] $ours" "[lrange $command 0 1] $theirs"
    }
}

foreach limit {0 3000 20000} {
    test "values and counts are Valkey's, with hll-sparse-max-bytes $limit" [format {
        start_valkey {hll-sparse-max-bytes %1$d}
        start_server server {hll-sparse-max-bytes %1$d}
        set total 0
        foreach count {0 1 5 50 500 1000 300 5000 12000} {
            # Counting one key writes to it in Valkey, and counting two does not.
            agree [list "PFADD all [elements $total $count]" {GET all} {PFCOUNT all absent} \
                       {DEL part} "PFADD part [elements -$total [expr {$count / 2}]]" \
                       {PFMERGE merged part} {GET merged} {PFCOUNT all merged}]
            incr total $count
        }
        agree {{PFMERGE merged all} {GET merged} {PFCOUNT merged}}
        set value [A GET all]
        server restart
        assert_equal [A GET all] $value
    } $limit]
}

test "a value moves both ways, and its cached count serves until it changes" {
    start_valkey
    foreach count {100 5000} {
        R PFADD $count {*}[elements 0 $count]
        set estimate [R PFCOUNT $count]
        A RESTORE $count 0 [R DUMP $count]
        A PFCOUNT $count -> $estimate
        agree [list "PFADD $count [elements 10000 50]" "GET $count"]
        R RESTORE $count 0 [A DUMP $count] REPLACE
        agree [list "PFCOUNT $count"]
        assert {[A PFCOUNT $count] > $estimate}
    }
}

test "a rank too high for the sparse encoding makes it dense" {
    start_valkey
    agree {{PFADD h a 1692856687} {GET h} {PFCOUNT h}}
    A STRLEN h -> 12304
}

test "additions roll back and last, keep a deadline, and hold up no PFCOUNT" {
    foreach count {10 5000} {
        A PFADD h {*}[elements 0 $count]
        A EXPIRE h 1000
        set before [list [A GET h] [A PFCOUNT h]]
        A TXSPACE.BEGIN
        A PFADD h {*}[elements 10000 3000] -> 1
        assert_equal [list [B GET h] [B PFCOUNT h]] $before
        A TXSPACE.ROLLBACK
        assert_equal [A GET h] [lindex $before 0]
        A pipeline [list TXSPACE.BEGIN "PFADD h [elements 20000 3000]" {PFMERGE h} TXSPACE.COMMIT]
        set value [A GET h]
        server restart
        assert_equal [A GET h] $value
        assert {[A TTL h] > 900}
        A DEL h
    }
}

test "a PFADD adds only a few bytes to the log" {
    foreach count {1000 5000} {
        A PFADD h {*}[elements 0 $count]
        set before [A info aof_current_size]
        set changes [A pipeline [lmap element [elements -$count 100] {list PFADD h $element}]]
        assert {[tcl::mathop::+ {*}$changes] > 50}
        set growth [expr {[A info aof_current_size] - $before}]
        assert {$growth > 0 && $growth < 100 * 64}
    }
}

test "a corrupt value is refused and left alone, or else gives some count" {
    expr {srand(1)}
    A PFADD sparse {*}[elements 0 100]
    A PFADD dense {*}[elements 0 5000]
    set sparse [A GET sparse]
    foreach value [list ${sparse}hello [string range $sparse 0 end-1] $sparse\x40 \
                       [string range $sparse 0 15] $sparse[string repeat \x7f\xff 200000]] {
        A SET h $value
        foreach command {{PFCOUNT h} {PFCOUNT sparse h} {PFADD h new} {PFMERGE h} {PFMERGE m h}} {
            A {*}$command -> -INVALIDOBJ
        }
        assert_equal [A GET h] $value
    }
    A SETRANGE dense 16 [string repeat \xff 12288]
    A PFCOUNT dense -> 9223372036854775807
    for {set i 0} {$i < 300} {incr i} {
        A COPY [expr {$i % 4 ? "sparse" : "dense"}] h REPLACE
        A SETRANGE h [expr {int(rand() * 200)}] [binary format c [expr {int(rand() * 256)}]]
        foreach reply [A pipeline [list {PFCOUNT h} "PFADD h $i" {PFMERGE h sparse}]] {
            assert {[regexp {^(\d+|OK|-INVALIDOBJ .*|-WRONGTYPE .*)$} $reply]}
        }
    }
}
