# Whole keys, whole databases, and SORT.

test "EXPIRE takes its conditions" {
    A SET k v
    A EXPIREAT k 4102444800 XX -> 0
    A EXPIREAT k 4102444800 GT -> 0
    A EXPIREAT k 4102444800 LT -> 1
    A EXPIREAT k 4102444801 NX -> 0
    A PEXPIREAT k 4102444800500 XX GT -> 1
    A EXPIRETIME k -> 4102444801
    A EXPIRE k 1 NX GT -> "-ERR NX and XX, GT or LT options*"
    A EXPIRE k 1 soon -> "-ERR Unsupported option soon"
    A PEXPIRE k 9223372036854775807 -> "-ERR invalid expire time in 'pexpire' command"
    A PERSIST k -> 1
    A PERSIST k -> 0
    A EXPIRE k -1 -> 1
    A PTTL k -> -2
}

test "a key that outlives its deadline in a transaction has no time left" {
    A TXSPACE.BEGIN
    A SET k v PX 1
    B SET clock tick PX 20
    B until EXISTS clock -> 0
    A PTTL k -> 0
    A GET k -> v
    A TXSPACE.COMMIT
    A EXISTS k -> 0
}

test "RENAME, COPY and MOVE bring the deadline along" {
    A RENAME missing k -> "-ERR no such key"
    A SET a 1 EXAT 4102444800
    A SET b 2
    A RENAME a a -> OK
    A RENAMENX a b -> 0
    A COPY a b -> 0
    A COPY a a -> "-ERR source and destination objects are the same"
    A COPY a b REPLACE -> 1
    A RENAME b c -> OK
    A MOVE c 16 -> "-ERR DB index is out of range"
    A MOVE c 1 -> 1
    A COPY a c DB 1 -> 0
    A EXISTS a b c a -> 2
    A SELECT 1
    A EXPIRETIME c -> 4102444800
}

test "a copy of a large value goes its own way" {
    store_samples A
    A COPY large-list copy
    A LSET copy 1 changed
    A LINDEX large-list 1 -> a
}

test "MOVE waits for the key in the other database" {
    A SET k here
    B SELECT 1
    B TXSPACE.BEGIN
    B SET k there
    A MOVE k 1 -> blocks
    B TXSPACE.ROLLBACK
    A <- 1
    B GET k -> here
}

test "changes to whole keys are private until commit, and roll back" {
    A MSET a 1 b 2 c 3 d 4 e 5
    set before [contents B]
    A TXSPACE.BEGIN
    A DEL a missing -> 1
    A RENAME b renamed
    A COPY c copied
    A MOVE d 1
    A EXPIREAT e 4102444800
    A DBSIZE -> 4
    assert_equal [lsort [A KEYS *]] {c copied e renamed}
    assert_equal [contents B] $before
    A TXSPACE.ROLLBACK
    assert_equal [contents A] $before
    A SELECT 1
    A RANDOMKEY -> nil
}

test "a space is a key like any other" {
    A TXSPACE.WRITE jobs first FIELDS 1 n 1
    A TYPE jobs -> txspace
    A OBJECT ENCODING jobs -> txspace
    assert {[A MEMORY USAGE jobs] > 0}
    A GET jobs -> -WRONGTYPE
    A SORT jobs -> -WRONGTYPE
    A EXPIREAT jobs 4102444800 -> 1
    A COPY jobs copy -> 1
    A RENAME jobs renamed
    A TXSPACE.TAKE copy -> {[first [n 1]]}
    A SCAN 0 TYPE txspace COUNT 100 -> {[0 [renamed]]}
    A MOVE renamed 1 -> 1
    server restart
    A SELECT 1
    A EXPIRETIME renamed -> 4102444800
    A TXSPACE.COUNT renamed -> 1
    A UNLINK renamed -> 1
}

test "SCAN gives every key that stays, while the table grows" {
    for {set i 0} {$i < 300} {incr i} {
        lappend kept kept$i
    }
    A pipeline [lmap key $kept {list SET $key v}]
    set cursor 0
    while 1 {
        lassign [A SCAN $cursor MATCH kept*] cursor keys
        lappend seen {*}$keys
        if {$cursor == 0} break
        A MSET new[incr i] v new[incr i] v new[incr i] v new[incr i] v new[incr i] v
    }
    assert_equal [lsort -unique $seen] [lsort $kept]
}

test "databases are swapped and flushed" {
    A SET k zero
    A SWAPDB 0 x -> "-ERR invalid second DB index"
    A SWAPDB 0 1 -> OK
    A SET k other
    A FLUSHDB NOW -> "-ERR syntax error"
    A FLUSHDB ASYNC -> OK
    A DBSIZE -> 0
    A SELECT 1
    A RANDOMKEY -> k
    A FLUSHALL
    A DBSIZE -> 0
    A FUNCTION FLUSH SYNC -> OK
    A SCRIPT FLUSH -> OK
    A WAIT 0 0 -> 0
}

test "looking at a key is no use of it, and TOUCH is" {
    A SET k 12
    A RESTORE k 0 [A DUMP k] REPLACE IDLETIME 1000
    A EXISTS k
    A TTL k
    A OBJECT ENCODING k -> int
    assert {[A OBJECT IDLETIME k] >= 1000}
    A TOUCH k missing -> 1
    assert {[A OBJECT IDLETIME k] < 1000}
    A OBJECT FREQ k -> "-ERR An LFU maxmemory policy is not selected*"
}

test "SORT orders by elements or by other keys" {
    A RPUSH list 2 10 1
    A SORT list -> {[1 2 10]}
    A SORT_RO list ALPHA DESC LIMIT 1 5 -> {[10 1]}
    A SORT list BY nothing DESC -> {[1 10 2]}
    A MSET weight1 9 weight2 -1
    A HSET row2 name two
    A SORT list BY weight* GET # GET row*->name -> {[2 two 10 nil 1 nil]}
    A SORT list GET row*->name STORE list -> 3
    A LRANGE list 0 -1 -> {["" two ""]}
    A SORT list -> "-ERR One or more scores can't be converted into double"
    A SORT_RO list STORE out -> "-ERR syntax error"
    A SORT missing STORE list -> 0
    A EXISTS list -> 0
}

test "SORT in a transaction locks the keys that its patterns name" {
    A RPUSH list a b
    A MSET weight_a 1 weight_b 2
    B TXSPACE.BEGIN
    B SET weight_b 0
    A TXSPACE.BEGIN
    A SORT list BY weight_* GET # GET name_* -> blocks
    B TXSPACE.COMMIT
    A <- {[b nil a nil]}
    B SET name_a x -> blocks
    A TXSPACE.ROLLBACK
    B <- OK
}

test "SORT refuses patterns that multiply past its budget" {
    A RPUSH list {*}[lrepeat 1100 1]
    A SETRANGE weight1 1000000 x
    A SORT list BY weight* ALPHA STORE out -> "-ERR the BY and GET patterns come to more than*"
    A SORT list {*}[lrepeat 1000 GET #] STORE out -> "-ERR too many GET patterns*"
    A EXISTS out -> 0
}

test "WAITAOF vouches only for a log that is synced at each commit" {appendfsync always} {
    A SET k v
    A WAITAOF 1 0 0 -> {[1 0]}
    A WAITAOF 2 0 0 -> "-ERR value is out of range*"
    A CONFIG SET appendfsync everysec
    A WAITAOF 0 0 0 -> {[0 0]}
    A WAITAOF 1 0 0 -> "-ERR WAITAOF cannot be used*"
}
