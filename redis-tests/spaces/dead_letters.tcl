# Dead letters that cannot be moved at once.

proc doom {count} {
    A TXSPACE.DEFINE jobs MAXATTEMPTS 1 DEADLETTER dead
    A pipeline [lrepeat $count {TXSPACE.WRITE jobs * FIELDS 1 n 1}]
    A TXSPACE.BEGIN
    A TXSPACE.TAKE jobs COUNT ALL
    A TXSPACE.ROLLBACK
    wait_for {[info_of deadletter-waiting] == $count}
}

proc info_of {field} {
    dict get [A TXSPACE.INFO jobs] $field
}

test "a dead-letter key of another type is logged once, and shown until it goes" {
    A SET dead text
    doom 3
    assert_match [info_of deadletter-error] WRONGTYPE*
    assert_equal [regexp -all {space 'jobs' of database 0, because key 'dead'} [server output]] 1
    A DEL dead
    A until TXSPACE.COUNT dead -> 3
    assert_equal [list [info_of deadletter-waiting] [info_of deadletter-error]] {0 nil}
}

foreach hindrance {{TXSPACE.LOCK dead EXCLUSIVE} {TXSPACE.COUNT dead SERIALIZABLE}} {
    test "many that wait behind $hindrance all move when it ends" [list apply {hindrance {
        B TXSPACE.BEGIN
        B {*}$hindrance
        doom 3000
        B TXSPACE.COMMIT
        A until TXSPACE.COUNT dead -> 3000
    }} $hindrance]
}

test "they come back when a queue in use is redefined without dead letters" {
    A SET dead text
    doom 2
    B TXSPACE.BEGIN
    B TXSPACE.WRITE jobs * FIELDS 1 n 2
    A TXSPACE.DEFINE jobs
    A until TXSPACE.COUNT jobs -> 2
}
