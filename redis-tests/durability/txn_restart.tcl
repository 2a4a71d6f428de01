# What transactions promise across a crash.

proc crash {} {
    server kill
    foreach client [info class instances Client] {
        $client drop
    }
    server start
}

test "STATUS and a repeated COMMIT or ROLLBACK outlive a crash" {appendfsync always} {
    foreach {name client} {committed A undone B open C} {
        set $name [$client TXSPACE.BEGIN]
        $client SET $name 1
    }
    B TXSPACE.ROLLBACK
    A TXSPACE.COMMIT
    crash
    A TXSPACE.STATUS $committed -> committed
    A TXSPACE.STATUS $undone -> aborted
    A TXSPACE.STATUS $open -> aborted
    A TXSPACE.COMMIT TXN $committed -> OK
    A TXSPACE.ROLLBACK TXN $open -> OK
    A TXSPACE.COMMIT TXN $open -> -TXABORTED
    A MGET committed undone open -> {[1 nil nil]}
}

test "ids, tokens and versions are not used again after a crash" {appendfsync always} {
    set txn [A TXSPACE.BEGIN]
    set token [A TXSPACE.LOCK k EXCLUSIVE]
    set id [A TXSPACE.WRITE s * FIELDS 1 v 1]
    A TXSPACE.WRITE s 1 FIELDS 1 v 1
    A TXSPACE.READ s ID 1 WITHMETA -> {[1 * [version @version attempts 0 ttl -1]]}
    crash
    assert {[A TXSPACE.BEGIN] ne $txn}
    A TXSPACE.LOCK k EXCLUSIVE -> {>$token}
    assert {[A TXSPACE.WRITE s * FIELDS 1 v 1] ne $id}
    A TXSPACE.WRITE s 1 FIELDS 1 v 1
    A TXSPACE.READ s ID 1 WITHMETA -> {[1 * [version >$version attempts 0 ttl -1]]}
}

proc prepare_everything {} {
    P MSET changed old deleted old
    P RPUSH list a b
    P TXSPACE.WRITE s taken FIELDS 1 v old
    P TXSPACE.WRITE s updated FIELDS 1 v old
    set txn [A TXSPACE.BEGIN]
    A SET changed new
    A DEL deleted
    A LPOP list
    A TXSPACE.LOCK mutex EXCLUSIVE
    A TXSPACE.TAKE s ID taken
    A TXSPACE.CHANGE s ID updated SET v new
    A TXSPACE.WRITE s made FIELDS 1 v new
    A TXSPACE.WRITE fresh 1 FIELDS 1 v new
    A TXSPACE.PREPARE -> OK
    return $txn
}

proc expect_prepared {txn} {
    B TXSPACE.STATUS $txn -> prepared
    B TXSPACE.SESSION NOWAIT
    foreach key {changed deleted list mutex s fresh} {
        B DEL $key -> -LOCKED
    }
    foreach id {taken updated made} {
        B TXSPACE.READ s ID $id -> -LOCKED
    }
    B FLUSHALL -> -LOCKED
    expect_unchanged
}

proc expect_unchanged {} {
    B MGET changed deleted -> {[old old]}
    B LRANGE list 0 -1 -> {[a b]}
    B TXSPACE.READ s COUNT ALL READ_COMMITTED -> {[[taken [v old]] [updated [v old]]]}
    B EXISTS fresh -> 0
}

proc expect_changed {} {
    B MGET changed deleted -> {[new nil]}
    B LRANGE list 0 -1 -> {[b]}
    B TXSPACE.READ s COUNT ALL -> {[[updated [v new]] [made [v new]]]}
    B TXSPACE.COUNT fresh -> 1
}

foreach {end outcome expectation} {
    COMMIT   committed expect_changed
    ROLLBACK aborted   expect_unchanged
} {
    test "a prepared transaction outlives crashes and a checkpoint, and then takes $end" \
        {appendfsync always} [string map [list END $end OUTCOME $outcome EXPECT $expectation] {
        set txn [prepare_everything]
        crash
        expect_prepared $txn
        B SAVE -> OK
        crash
        expect_prepared $txn
        B TXSPACE.END TXN $txn -> OK
        EXPECT
        crash
        B TXSPACE.STATUS $txn -> OUTCOME
        EXPECT
        B TXSPACE.LOCKS -> {[]}
    }]
}

test "a prepared transaction outlives a clean stop" {
    set txn [prepare_everything]
    server restart
    expect_prepared $txn
    B TXSPACE.COMMIT TXN $txn -> OK
    expect_changed
}

test "the settings of a space outlive a crash" {appendfsync always} {
    P TXSPACE.DEFINE s LOCKING OPTIMISTIC
    crash
    A TXSPACE.BEGIN
    A TXSPACE.WRITE s 1 FIELDS 1 v a
    B TXSPACE.WRITE s 1 NOWAIT FIELDS 1 v b -> 1
    A TXSPACE.COMMIT -> -CONFLICT
}

test "retry settings that changed under a prepared take outlast a crash" {
    A TXSPACE.WRITE jobs one FIELDS 1 n 1
    set txn [A TXSPACE.BEGIN]
    A TXSPACE.TAKE jobs -> {[one *]}
    A TXSPACE.PREPARE
    A TXSPACE.DEFINE jobs MAXATTEMPTS 1 DEADLETTER dead -> OK
    server kill
    server start
    A TXSPACE.ROLLBACK TXN $txn -> OK
    A TXSPACE.TAKE dead BLOCK 0 -> {[one *]}
}

test "raised versions outlast the log, a checkpoint and a prepared rename" {
    proc read_all {} {
        lmap key {swapped renamed prepared} {A TXSPACE.READ $key WITHMETA}
    }
    foreach key {swapped one two renamed prepared} {
        A TXSPACE.WRITE $key 1 FIELDS 1 a 1
    }
    A pipeline {{SWAPDB 0 1} {SWAPDB 0 1} {RENAME one renamed}}
    set txn [A TXSPACE.BEGIN]
    A RENAME two prepared
    set before [read_all]
    A TXSPACE.PREPARE
    server restart
    A TXSPACE.COMMIT TXN $txn
    assert_equal [read_all] $before
    A SAVE
    server restart
    assert_equal [read_all] $before
}

test "a rename raises versions above those that the name showed before a restart" {
    A TXSPACE.WRITE old 1 FIELDS 1 a 1
    A TXSPACE.WRITE q 1 FIELDS 1 a 2
    set before [dict get [lindex [A TXSPACE.TAKE q WITHMETA] 2] version]
    server restart
    A RENAME old q
    assert {[dict get [lindex [A TXSPACE.READ q WITHMETA] 2] version] > $before}
}
