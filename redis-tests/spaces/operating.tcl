# Ages, due times, reasons and counts: what the scenarios cannot compare or restart.

proc about {id {space jobs}} {
    lindex [A TXSPACE.BROWSE $space 0 ID $id] 1 0 2
}

proc field_of {id field {space jobs}} {
    dict get [about $id $space] $field
}

proc fail_all {args} {
    A TXSPACE.BEGIN
    A TXSPACE.TAKE jobs COUNT ALL
    A TXSPACE.ROLLBACK {*}$args
}

proc fill {count} {
    A pipeline [lrepeat $count {TXSPACE.WRITE jobs * FIELDS 1 n 1}]
}

proc all_of {field} {
    lmap entry [lindex [A TXSPACE.BROWSE jobs 0 COUNT 100000] 1] {dict get [lindex $entry 2] $field}
}

proc counts {{space jobs}} {
    set info [A TXSPACE.INFO $space]
    lmap field {writes completions attempts dead-letters} {dict get $info $field}
}

# The entry was first written between the two times.
proc assert_written {id earliest latest} {
    set before [clock milliseconds]
    set age [field_of $id age]
    assert {$age >= $before - $latest - 1 && $age <= [clock milliseconds] - $earliest + 1}
}

test "age counts from the first write, through updates, attempts and restarts" {
    A TXSPACE.WRITE jobs old FIELDS 1 n 1
    wait_for {[field_of old age] >= 60}
    set earliest [clock milliseconds]
    A TXSPACE.WRITE jobs new FIELDS 1 n 1
    set latest [clock milliseconds]
    wait_for {[field_of new age] >= 30}
    A TXSPACE.WRITE jobs new FIELDS 1 n 2
    fail_all
    foreach preparation {PING SAVE} {
        A $preparation
        server restart
        assert_written new $earliest $latest
    }
    set earliest [clock milliseconds]
    A TXSPACE.WRITE jobs newest FIELDS 1 n 1
    assert_written newest $earliest [clock milliseconds]
    A TXSPACE.READ jobs COUNT ALL -> {[[old *] [new *] [newest *]]}
}

test "the oldest ready job is neither taken nor delayed" {
    A TXSPACE.WRITE jobs delayed DELAY 600000 FIELDS 1 n 1
    A TXSPACE.WRITE jobs old FIELDS 1 n 1
    wait_for {[dict get [A TXSPACE.INFO jobs] oldest-ready-ms] >= 30}
    B TXSPACE.BEGIN
    B TXSPACE.CHANGE jobs SET n 2
    assert {[dict get [A TXSPACE.INFO jobs] oldest-ready-ms] >= 30}
    B TXSPACE.TAKE jobs -> {[old *]}
    assert_equal [dict get [A TXSPACE.INFO jobs] oldest-ready-ms] 0
}

test "AT does not wait for the commit to start, and wakes a taker" {
    set at [expr {[clock milliseconds] + 60}]
    A TXSPACE.WRITE jobs alone AT $at FIELDS 1 n 1
    C TXSPACE.BEGIN
    C TXSPACE.WRITE jobs drafted AT $at FIELDS 1 n 2
    B TXSPACE.TAKE jobs BLOCK 0 -> {[alone *]}
    assert {[clock milliseconds] >= $at}
    C TXSPACE.READ jobs BLOCK 0 -> {[drafted *]}
    C TXSPACE.COMMIT
    B TXSPACE.TAKE jobs -> {[drafted *]}
}

test "a taken entry is in one state when its delay ends" {
    A TXSPACE.WRITE jobs j DELAY 40 FIELDS 1 n 1
    B TXSPACE.BEGIN
    B TXSPACE.TAKE jobs ID j -> {[j *]}
    wait_for {[dict get [A TXSPACE.INFO jobs] delayed] == 0}
    A TXSPACE.BROWSE jobs 0 -> {[0 [[j * *]]]}
    A TXSPACE.BROWSE jobs 0 STATE taken -> {[0 [[j * *]]]}
}

foreach {source preparation} {log PING checkpoint SAVE} {
    test "failures, JITTER and its choices come back from the $source" [list apply {preparation {
        A TXSPACE.DEFINE jobs BACKOFF 600000 600000 JITTER MAXATTEMPTS 9 DEADLETTER dead
        A TXSPACE.WRITE jobs poison FIELDS 1 n 1
        set earliest [clock milliseconds]
        fail_all DEAD REASON "line\r\n\x00\xff"
        set latest [clock milliseconds]
        A TXSPACE.READ dead BLOCK 0
        fill 200
        fail_all REASON busy
        A TXSPACE.BEGIN
        A TXSPACE.DEFINE other BACKOFF 1 2 JITTER
        A TXSPACE.CHANGE dead SET n 2
        set prepared [dict get [lindex [A TXSPACE.TXNS] 0] id]
        A TXSPACE.PREPARE
        set before [all_of due]
        A $preparation
        server kill
        server start
        A TXSPACE.COMMIT TXN $prepared
        set shifts [lmap old $before new [all_of due] {expr {$old - $new}}]
        assert_equal [llength [lsort -unique $shifts]] 1
        assert {[lindex $shifts 0] >= 0 && [lindex $shifts 0] < 60000}
        assert_equal [lsort -unique [all_of reason]] busy
        set letter [about poison dead]
        assert_equal [list [dict get $letter reason] [dict get $letter source]] \
            [list "line\r\n\x00\xff" jobs]
        assert {[dict get $letter failed-at] >= $earliest && [dict get $letter failed-at] <= \
            $latest}
        foreach space {jobs other} {
            assert_equal [dict get [A TXSPACE.INFO $space] backoff-jitter] 1
        }
    }} $preparation]
}

test "JITTER spreads a backoff over its upper half, and leaves a chosen delay alone" {
    A TXSPACE.DEFINE jobs BACKOFF 8000000 8000000 JITTER
    fill 400
    fail_all
    set eighths [lmap due [all_of due] {expr {($due + 20000) / 1000000}}]
    assert_equal [lrange [lsort -unique $eighths] 0 3] {4 5 6 7}
    assert {[tcl::mathfunc::max {*}[all_of due]] <= 8000000}
    A DEL jobs
    A TXSPACE.DEFINE jobs BACKOFF 8000000 8000000 JITTER
    fill 10
    fail_all DELAY 600000
    assert_equal [llength [lsort -unique [all_of due]]] 1
}

test "a reason is cut at 8,192 bytes, and shorter where its copies would be too many" {
    A TXSPACE.WRITE jobs j FIELDS 1 n 1
    fail_all REASON [string repeat x 9000]
    assert_equal [field_of j reason] [string repeat x 8192]
    fill 999
    A CONFIG SET max-txn-bytes 1mb
    fail_all REASON [string repeat y 9000]
    set sizes [lmap reason [all_of reason] {string length $reason}]
    assert_equal [list [lindex $sizes 0] [lindex $sizes 20] [lindex $sizes end]] {8192 64 64}
}

test "reasons do not take memory far past maxmemory" {
    fill 2000
    set limit [expr {[A info used_memory] + 1000000}]
    A CONFIG SET maxmemory $limit
    fail_all REASON [string repeat y 8192]
    assert {[A info used_memory] < $limit * 1.1 + 1000000}
    assert_equal [lsort -unique [all_of attempts]] 1
}

test "a space counts what was committed" {
    A TXSPACE.DEFINE jobs MAXATTEMPTS 2 DEADLETTER dead
    fill 3
    A TXSPACE.TAKE jobs
    A TXSPACE.WRITE jobs brief LEASE 1 FIELDS 1 n 1
    wait_for {[dict get [A TXSPACE.INFO jobs] entries] == 2}
    assert_equal [counts] {4 1 0 0}
    A TXSPACE.BEGIN
    set id [lindex [A TXSPACE.TAKE jobs] 0]
    A TXSPACE.WRITE jobs $id DELAY 600000 FIELDS 1 n 2
    assert_equal [counts] {4 1 0 0}
    A TXSPACE.COMMIT
    assert_equal [counts] {5 2 0 0}
    fail_all NOATTEMPT
    fail_all
    fail_all
    A TXSPACE.READ dead BLOCK 0
    assert_equal [counts] {5 2 2 1}
    assert_equal [counts dead] {1 0 0 0}
    A EVAL {redis.call('TXSPACE.WRITE', 'jobs', 'x', 'FIELDS', 1, 'n', 1)} 0
    A TXSPACE.CHANGE jobs ID x SET n 2
    assert_equal [counts] {7 2 2 1}
    A CONFIG RESETSTAT
    assert_equal [counts dead] {0 0 0 0}
    A TXSPACE.CHANGE jobs ID x SET n 3
    assert_equal [counts] {1 0 0 0}
    server restart
    assert_equal [counts] {0 0 0 0}
}

test "browsing needs the right to read, and hides the transactions of other users" {
    A ACL SETUSER u on >pw +@txspace %R~jobs %W~other
    fill 1
    set id [C TXSPACE.BEGIN]
    C TXSPACE.TAKE jobs
    B AUTH u pw
    B TXSPACE.BROWSE other 0 -> -NOPERM
    set seen [lindex [B TXSPACE.BROWSE jobs 0] 1 0 2]
    assert_equal [list [dict get $seen state] [dict get $seen txn]] {taken nil}
    assert_equal [all_of txn] $id
}
