# Long lists, whose integers are not held as text, and strings that keep the buffer they came in.

proc sequence {count} {
    for {set i 0} {$i < $count} {incr i} {
        lappend numbers [expr {$i * 7919 % $count - 500}]
    }
    return $numbers
}

proc long_text {size} {
    string range [string repeat [join [sequence 5000] ,] [expr {$size / 20000 + 1}]] 1 $size
}

test "the integers of a long list can be sorted, moved and found" {
    set numbers [sequence 3000]
    A RPUSH l {*}$numbers
    assert_equal [A SORT l] [lsort -integer $numbers]
    assert_equal [A SORT l BY nosort DESC] [lreverse $numbers]
    A SORT l ALPHA STORE sorted -> 3000
    assert_equal [A LRANGE sorted 0 -1] [lsort $numbers]
    assert_equal [A LMOVE l l RIGHT LEFT] [lindex $numbers end]
    assert_equal [A LMOVE l sorted LEFT RIGHT] [lindex $numbers end]
    assert_equal [A LINDEX sorted -1] [lindex $numbers end]
    assert_equal [A LPOS l 17 RANK -1] [lsearch -exact $numbers 17]
    A LPOS l 017 -> nil
}

test "savepoints and restarts keep a long list whole" {appendfsync always} {
    set elements [concat [sequence 2000] [lrepeat 100 [long_text 300] word]]
    A RPUSH l {*}$elements
    A TXSPACE.BEGIN
    A LSET l 1000 changed -> OK
    A TXSPACE.SAVEPOINT s
    A LREM l 0 word -> 100
    A LTRIM l 900 1100 -> OK
    assert_equal [B LRANGE l 0 -1] $elements
    A TXSPACE.ROLLBACK TO s
    A TXSPACE.COMMIT -> OK
    lset elements 1000 changed
    server restart
    assert_equal [C LRANGE l 0 -1] $elements
}

test "long values that are pipelined with changes to them stay whole" {appendfsync always} {
    foreach size {65530 120000 262144 1000000 2500000} {
        set text [long_text $size]
        A pipeline [list [list SET a $text EX 1000] {APPEND a tail} {SETRANGE a 0 head} \
                        [list MSET b $text b short] [list SET c $text] {COPY c d REPLACE} \
                        {APPEND c more}]
        assert {[A GET a] eq "head[string range $text 4 end]tail"}
        A GET b -> short
        assert {[A GET c] eq "${text}more" && [A GET d] eq $text}
    }
    server restart
    assert {[B GET d] eq $text}
}

test "a long value waits for a lock, and is rolled back" {
    set text [long_text 262144]
    A TXSPACE.BEGIN
    A SET k [string reverse $text] -> OK
    B SET k $text -> blocks
    A TXSPACE.ROLLBACK -> OK
    B <- OK
    assert {[A GET k] eq $text}
}
