# Strings, counters and bitmaps.

test "SET takes its conditions and lifetimes" {
    A SET k 1 XX -> nil
    A SET k 1 NX EX 100 -> OK
    A SET k 2 NX GET -> 1
    A SET k 3 KEEPTTL GET -> 1
    assert {[A TTL k] > 0}
    A SET k 4 PXAT 4102444800000
    A EXPIRETIME k -> 4102444800
    A GETSET k 5 -> 4
    A TTL k -> -1
    foreach options {{NX XX} {EX 1 PX 1} {EX 1 KEEPTTL} EX PERSIST} {
        A SET k 6 {*}$options -> "-ERR syntax error"
    }
    A SET k 6 EX 0 -> "-ERR invalid expire time in 'set' command"
    A SETEX k 9223372036854775807 6 -> "-ERR invalid expire time in 'setex' command"
    A GET k -> 5
    A RPUSH list a
    A SET list v GET -> -WRONGTYPE
    A SET list v -> OK
}

test "a string that is stored too late is gone, in a transaction too" {
    A SET k old
    A TXSPACE.BEGIN
    A SET k new PXAT 1 -> OK
    A GET k -> nil
    B GET k -> old
}

test "GETEX and GETDEL change the key that they read" {
    A GETEX missing EX 0 -> nil
    A SET k v
    A GETEX k EXAT 4102444800 -> v
    A GETEX k -> v
    A EXPIRETIME k -> 4102444800
    A GETEX k PERSIST -> v
    A TTL k -> -1
    A GETEX k PXAT 1 -> v
    A EXISTS k -> 0
    A SET k v
    A GETDEL k -> v
    A GETDEL k -> nil
}

test "several strings are stored all or not at all" {
    A MSET a 1 b 2 a 3 -> OK
    A MSET a 1 b -> "-ERR wrong number of arguments for 'mset' command"
    A MSETNX c 1 b 1 -> 0
    A SETNX a 1 -> 0
    A RPUSH list a
    A MGET a b c list -> {[3 2 nil nil]}
}

test "counters keep their deadline and refuse to overflow" {
    A SET n 9223372036854775806 EXAT 4102444800
    A INCR n -> 9223372036854775807
    A INCR n -> "-ERR increment or decrement would overflow"
    A DECRBY n -9223372036854775808 -> "-ERR decrement would overflow"
    A EXPIRETIME n -> 4102444800
    A INCRBYFLOAT f 10.5 -> 10.5
    A INCRBYFLOAT f 0.1 -> 10.6
    A INCRBYFLOAT f 4.9894e3 -> 5000
    A INCRBYFLOAT f inf -> "-ERR increment would produce NaN or Infinity"
    A INCRBYFLOAT tiny -1e-30 -> 0
    A SET padded 01
    A DECR padded -> "-ERR value is not an integer or out of range"
}

test "parts of strings" {
    A SETRANGE k 5 "" -> 0
    A EXISTS k -> 0
    A SETRANGE k 2 cd -> 4
    A APPEND k ef -> 6
    A GET k -> {"\x00\x00cdef"}
    A GETRANGE k -3 100 -> def
    A SUBSTR k -100 -200 -> {""}
    A SETRANGE k -1 x -> "-ERR offset is out of range"
    A SETRANGE k 9223372036854775807 x -> "-ERR string exceeds maximum allowed size*"
    A STRLEN k -> 6
}

test "LCS finds the subsequence and its ranges" {
    A MSET a transaction b attraction
    A LCS a b -> traction
    A LCS a missing LEN -> 0
    A LCS a b IDX MINMATCHLEN 3 WITHMATCHLEN -> {[matches [[[5 10] [4 9] 6]] len 8]}
    A MSET a [string repeat abc 1000] b [string repeat cab 900]
    A LCS a b LEN -> 2700
    A MSET a [string repeat a 30000] b [string repeat b 30000]
    A LCS a b -> "-ERR Insufficient memory*"
}

test "bits are set, counted and found" {
    A SETBIT k 200 1 -> 0
    A SETBIT k 200 1 -> 1
    A SETBIT k 3 1
    A GETBIT k 100000 -> 0
    A BITCOUNT k -> 2
    A BITCOUNT k 4 200 BIT -> 1
    A BITPOS k 1 1 -> 200
    A BITPOS k 1 4 199 BIT -> -1
    A SET ones [string repeat \xff 20]
    A BITPOS ones 0 -> 160
    A BITPOS ones 0 0 -1 -> -1
    A SETBIT k 4294967296 1 -> "-ERR bit offset is not an integer or out of range"
}

test "BITOP pads the shorter strings with zeros" {
    A MSET a \x0f\xff b \x3c
    foreach {operation result} {AND \x0c\x00 OR \x3f\xff XOR \x33\xff} {
        A BITOP $operation out a b -> 2
        assert_equal [A GET out] $result
    }
    A BITOP NOT a a
    assert_equal [A GET a] \xf0\x00
    A BITOP OR out missing -> 0
    A EXISTS out -> 0
}

test "BITFIELD wraps, saturates or fails, and checks every step first" {
    A BITFIELD k SET i8 #1 127 INCRBY i8 8 1 GET u4 8 -> {[0 -128 8]}
    A BITFIELD k OVERFLOW SAT INCRBY i8 8 -1 SET u3 1 -1 GET u3 1 -> {[-128 0 7]}
    A BITFIELD k OVERFLOW FAIL INCRBY u3 1 1 INCRBY u3 1 -7 -> {[nil 0]}
    A BITFIELD wide SET i64 3 9223372036854775807 INCRBY i64 3 1 -> {[0 -9223372036854775808]}
    A BITFIELD k SET u8 0 1 GET u64 0 -> "-ERR Invalid bitfield type*"
    A BITFIELD_RO k SET u8 0 1 -> "-ERR BITFIELD_RO only supports the GET subcommand"
    A BITFIELD k SET u8 4294967295 1 -> "-ERR bit offset is not an integer or out of range"
    A BITFIELD_RO k GET u16 0 -> {[128]}
}

test "every change to a string is private until commit, rolls back, and lasts" {
    set changes {
        {SET small x} {APPEND small x} {APPEND large x} {SETRANGE large 9 x} {INCR small}
        {INCRBYFLOAT small 0.5} {SETBIT large 1 0} {BITFIELD small INCRBY u8 0 1} {GETDEL large}
        {BITOP XOR large large small} {MSET small x new y} {GETEX large EXAT 4102444800}
    }
    foreach change $changes {
        A MSET small 1 large [string repeat a 100000]
        set before [contents B]
        A TXSPACE.BEGIN
        A {*}$change
        set after [contents A]
        assert {$after ne $before}
        assert_equal [contents B] $before
        A TXSPACE.ROLLBACK
        assert_equal [contents A] $before
        A TXSPACE.BEGIN
        A {*}$change
        A TXSPACE.COMMIT
        server restart
        assert_equal [contents B] $after
    }
}
