# DUMP and RESTORE, also to and from a real Redis.

proc transfer_all {from to} {
    foreach key [$from KEYS *] {
        set deadline [expr {max(0, [$from PEXPIRETIME $key])}]
        $to RESTORE $key $deadline [$from DUMP $key] ABSTTL -> OK
    }
}

proc restore_here {start_peer} {
    $start_peer
    store_samples R
    transfer_all R A
    assert_equal [contents A] [contents R]
}

proc restore_there {start_peer} {
    $start_peer {sanitize-dump-payload yes}
    store_samples A
    transfer_all A R
    assert_equal [contents R] [contents A]
    # Only a walk backwards reads the size that ends each item of a listpack.
    assert_equal [R XREVRANGE large-stream + -] [A XREVRANGE large-stream + -]
}

foreach {peer start} {Redis start_redis Valkey start_valkey} {
    test "every form of $peer's is restored here" [list restore_here $start]
    test "every payload of ours is restored by $peer" [list restore_there $start]
}

test "RESTORE checks its arguments, and a refusal leaves the key as it is" {
    A SET k old
    set payload [A DUMP k]
    A DUMP missing -> nil
    A RESTORE k 0 $payload -> "-BUSYKEY Target key name already exists."
    A RESTORE k -1 $payload REPLACE -> "-ERR Invalid TTL value*"
    A RESTORE k 0 $payload REPLACE FREQ 256 -> "-ERR Invalid FREQ value*"
    A RESTORE k 0 $payload REPLACE FREQ 1 IDLETIME 1 -> "-ERR syntax error"
    A RESTORE k 0 [string map {old odd} $payload] REPLACE -> "-ERR DUMP payload version or*"
    A RESTORE k 0 "" REPLACE -> "-ERR DUMP payload version or*"
    A GET k -> old
    A RESTORE idle 100000 $payload IDLETIME 5000
    assert {[A OBJECT IDLETIME idle] >= 5000 && [A TTL idle] > 0}
    A RESTORE k 1 $payload REPLACE ABSTTL -> OK
    A EXISTS k -> 0
}

test "a restore rolls back, and lasts once it is committed" {
    A RPUSH list a b
    set payload [A DUMP list]
    A SET k old
    A TXSPACE.BEGIN
    A RESTORE k 0 $payload REPLACE
    B GET k -> old
    A TXSPACE.ROLLBACK
    A GET k -> old
    A RESTORE k 0 $payload REPLACE
    server restart
    A LRANGE k 0 -1 -> {[a b]}
}

test "a space cannot be dumped" {
    A TXSPACE.WRITE jobs * FIELDS 1 n 1
    A DUMP jobs -> "-ERR a space has no DUMP format*"
}
