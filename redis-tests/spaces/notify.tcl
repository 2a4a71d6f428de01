# TXSPACE.NOTIFY.

# The next event that S gets, without its version.
proc next_event {} {
    S <- {[message events @text]}
    regsub {"version":\d+,} $text {}
}

proc expect_event {event id seq} {
    assert_equal [next_event] "{\"event\":\"$event\",\"space\":\"s\",\"id\":\"$id\",\"seq\":$seq}"
}

proc expect_no_event {} {
    P PUBLISH events marker
    S <- {[message events marker]}
}

test "each kind of event is numbered for its registration" {
    S SUBSCRIBE events
    N TXSPACE.NOTIFY s events
    P TXSPACE.WRITE s a FIELDS 1 v 1
    expect_event write a 1
    P TXSPACE.CHANGE s SET v 2
    expect_event update a 2
    P TXSPACE.TAKE s WITHMETA -> {[a * [version @version attempts 0 ttl -1]]}
    S <- {[message events @text]}
    assert_match $text "*\"take\"*\"version\":$version,\"seq\":3?"
    P TXSPACE.WRITE s b LEASE 1 FIELDS 1 v 1
    expect_event write b 4
    expect_event expire b 5
}

test "events are a commit's net effect, and an attempt is none" {
    P TXSPACE.WRITE s old FIELDS 1 v 1
    S SUBSCRIBE events
    N TXSPACE.NOTIFY s events
    schedule {
        A: TXSPACE.BEGIN
        A: TXSPACE.TAKE s
        A: TXSPACE.ROLLBACK
        A: TXSPACE.BEGIN
        A: TXSPACE.WRITE s gone FIELDS 1 v 1
        A: TXSPACE.TAKE s ID gone
        A: TXSPACE.WRITE s new FIELDS 1 v 1
        A: TXSPACE.CHANGE s COUNT ALL SET v 2 -> 2
        A: TXSPACE.TAKE s ID old
    }
    expect_no_event
    A TXSPACE.COMMIT
    expect_event write new 1
    expect_event take old 2
    expect_no_event
}

test "an update matches once, by its old or its new fields" {
    S SUBSCRIBE events
    N TXSPACE.NOTIFY s events WHERE v = 1 ON UPDATE,take
    P TXSPACE.WRITE s a FIELDS 1 v 1
    foreach value {1 2 3 1} {
        P TXSPACE.CHANGE s SET v $value
    }
    foreach seq {1 2 3} {
        expect_event update a $seq
    }
    expect_no_event
    N TXSPACE.NOTIFY s events ON write,,take -> -ERR
    N TXSPACE.NOTIFY s events ON delete -> -ERR
}

test "any bytes make valid JSON" {
    S SUBSCRIBE events
    N TXSPACE.NOTIFY s events
    P TXSPACE.WRITE s "\"\\\n\xc3\xa9\xff\xc0\x80\xed\xa0\x80\xe2\x82" FIELDS 1 v 1
    expect_event write [string cat {\"\\\u000a} "\xc3\xa9" \
        {\udcff\udcc0\udc80\udced\udca0\udc80\udce2\udc82}] 1
}

test "a registration lasts for its lease, or else as long as its connection" {
    S SUBSCRIBE events
    set attached [N TXSPACE.NOTIFY s events]
    set leased [N TXSPACE.NOTIFY s events LEASE 1000000]
    set brief [N TXSPACE.NOTIFY s events LEASE 1]
    N close
    P TXSPACE.READ s BLOCK 10 -> nil
    P TXSPACE.WRITE s a FIELDS 1 v 1
    expect_event write a 1
    expect_no_event
    P TXSPACE.UNNOTIFY $attached -> 0
    P TXSPACE.UNNOTIFY $brief -> 0
    P TXSPACE.UNNOTIFY $leased -> 1
    P TXSPACE.UNNOTIFY nonsense -> 0
}

test "a RESP3 client gets the event of its own write after the reply" {
    S HELLO 3
    S SUBSCRIBE events
    S TXSPACE.NOTIFY s events
    S TXSPACE.WRITE s a FIELDS 1 v 1 -> a
    expect_event write a 1
}

test "an event has the version that a rename has raised" {
    A TXSPACE.WRITE old 1 FIELDS 1 a 1
    A RENAME old jobs
    S SUBSCRIBE events
    A TXSPACE.NOTIFY jobs events
    set version [dict get [lindex [A TXSPACE.TAKE jobs WITHMETA] 2] version]
    assert_match [lindex [S read] 2] "*\"version\":$version,*"
}

test "a rename raises versions above those that events or BROWSE have shown" {
    A TXSPACE.WRITE one 1 FIELDS 1 a 1
    A TXSPACE.WRITE two 1 FIELDS 1 a 1
    S SUBSCRIBE events
    A TXSPACE.NOTIFY told events
    A TXSPACE.WRITE told 1 FIELDS 1 a 2
    regexp {"version":(\d+)} [lindex [S read] 2] -> told
    A TXSPACE.WRITE browsed 1 FIELDS 1 a 2
    set browsed [dict get [lindex [A TXSPACE.BROWSE browsed 0] 1 0 2] version]
    A DEL told browsed
    foreach {old key} {one told two browsed} {
        A RENAME $old $key
        assert {[dict get [lindex [A TXSPACE.READ $key WITHMETA] 2] version] > [set $key]}
    }
}
