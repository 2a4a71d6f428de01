# Small requests that ask for much.

test "proto-max-bulk-len bounds a string however it grows" {proto-max-bulk-len 1mb} {
    A SETRANGE k 1048575 x -> 1048576
    A APPEND k x -> "-ERR string exceeds maximum allowed size*"
    A SETRANGE k 1048576 x -> "-ERR string exceeds maximum allowed size*"
    A SETBIT k 8388608 1 -> "-ERR bit offset is not an integer or out of range"
    A BITFIELD k SET u8 8388601 1 -> "-ERR bit offset is not an integer or out of range"
    A STRLEN k -> 1048576
}

test "a string cannot leap far past maxmemory" {maxmemory 20mb} {
    A SETRANGE k 500000000 x -> -OOM
    A SETBIT k 4000000000 1 -> -OOM
    A BITFIELD k SET u8 4000000000 1 -> -OOM
    A EXISTS k -> 0
    A CONFIG SET maxmemory 210mb
    A SETRANGE k 200000000 x
    A BITOP NOT copy k -> -OOM
}

test "a wide gap reads as zeros, and keeps the text and the deadline" {
    A SET k start EXAT 4102444800
    A TXSPACE.BEGIN
    A SETRANGE k 5000000 end -> 5000003
    B STRLEN k -> 5
    A TXSPACE.COMMIT
    server restart
    assert {[A GET k] eq "start[string repeat \0 4999995]end"}
    A EXPIRETIME k -> 4102444800
}

test "repeats by chance are bounded" {
    A SADD set member
    A HSET hash field [string repeat v 100000]
    A SRANDMEMBER set -9223372036854775807 -> "-ERR value is out of range*"
    A HRANDFIELD hash -100000 WITHVALUES -> "-ERR value is out of range*"
    A SRANDMEMBER set 9223372036854775807 -> {[member]}
}

test "a big key cannot be named over and over" {
    for {set i 0} {$i < 2000} {incr i} {
        lappend members $i
    }
    A SADD set {*}$members
    A SETRANGE text 1000000 x
    A SUNIONSTORE out {*}[lrepeat 20 set] -> 2000
    A SUNIONSTORE out {*}[lrepeat 1000 set] -> "-ERR a big key is named too many times*"
    A ZINTERCARD 1000 {*}[lrepeat 1000 set] -> "-ERR a big key is named too many times*"
    A BITOP OR out {*}[lrepeat 1000 text] -> "-ERR a big key is named too many times*"
    A SCARD out -> 2000
}

test "LCS refuses strings whose table would be huge" {
    A SETRANGE text 1000000 x
    A LCS text text -> "-ERR Insufficient memory*"
}

test "a long pattern still means what it says" {
    A MSET ab 1 cb 2
    A KEYS "[string repeat * 100000]\[[string repeat a 100000]\]?" -> {[ab]}
    A SCAN 0 MATCH "\[^[string repeat a 1000]\]b" -> {[0 [cb]]}
}

foreach {kind write most} \
    {key {SET key:%d value} 400 entry {TXSPACE.WRITE q id:%d FIELDS 1 a b} 450} {
    test "an uncommitted $kind takes less than $most bytes" [list apply {{write most} {
        for {set i 0} {$i < 4000} {incr i} {
            lappend commands [format $write $i]
        }
        A TXSPACE.BEGIN
        set before [A info used_memory]
        A pipeline $commands
        wait_for {([A info used_memory] - $before) / 4000 < $most}
    }} $write $most]
}
