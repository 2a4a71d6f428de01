# What a client may ask for and hold. The servers run under a cap on memory.

proc start_capped {{directives {}}} {
    set cap [expr {[is_sanitized] ? "" : "prlimit --data=[expr {256 << 20}]"}]
    start_server_under $cap $directives
}

set megabyte [string repeat x [expr {1 << 20}]]

test "a request past the limits is refused by its header" {
    start_capped {proto-max-bulk-len 1mb proto-max-arguments 100}
    A SET k $::megabyte -> OK
    A write "*3\r\n\$3\r\nSET\r\n\$1\r\nk\r\n\$1048577\r\n"
    A <- "-ERR Protocol error: invalid bulk length"
    A <- closed
    B DEL {*}[lrepeat 99 absent] -> 0
    B write "*101\r\n"
    B <- "-ERR Protocol error: invalid multibulk length"
    C write "*1\r\n\$x\r\n"
    C <- "-ERR Protocol error: invalid bulk length"
    assert_equal [regexp -all -inline {which passed \S+} [server output]] \
        {{which passed proto-max-bulk-len} {which passed proto-max-arguments}}
}

test "declared lengths reserve no memory" {
    start_capped
    set before [Z info used_memory]
    foreach client {A B C D} {
        $client write "*9999999\r\n\$536870912\r\nxxxx"
    }
    wait_for {[regexp -all { qbuf=26 } [Z CLIENT LIST]] == 4}
    assert {[Z info used_memory] - $before < 200000}
}

test "input behind a waiting command is bounded" {
    start_capped {client-query-buffer-limit 1mb}
    A TXSPACE.BEGIN
    A SET k v
    A BLPOP list 0 -> blocks
    A write [string repeat "PING\r\n" 200000]
    wait_for {[B info client_query_buffer_limit_disconnections] == 1}
    assert_equal [list [B info blocked_clients] [B info open_txns]] {0 0}
}

test "a client that does not read is closed at the output limit, and holds up nobody" {
    start_capped {client-output-buffer-limit "normal 32mb 0 0"}
    B SET k $::megabyte
    A write [string repeat "GET k\r\n" 20]
    wait_for {[regexp { events=rw } [B CLIENT LIST]]}
    A write [string repeat "GET k\r\n" 1000]
    wait_for {[B info client_output_buffer_limit_disconnections] == 1}
    assert_match [server output] "*passed client-output-buffer-limit*"
}

test "one huge reply ends at the output limit" {
    start_capped {client-output-buffer-limit "normal 4mb 0 0"}
    A SET k $::megabyte
    A MGET {*}[lrepeat 1000 k] -> closed
    B EXISTS k -> 1
}

test "subscribers and monitors have their own limit" {
    start_capped {client-output-buffer-limit "pubsub 4mb 0 0"}
    A SUBSCRIBE news
    M MONITOR
    wait_for {[B PUBLISH news $::megabyte] == 0}
    wait_for {[B ECHO $::megabyte; B info client_output_buffer_limit_disconnections] == 2}
}

test "a client that stays past the soft limit is closed" {
    start_capped {client-output-buffer-limit "normal 0 1mb 0"}
    B SET k $::megabyte
    A write [string repeat "GET k\r\n" 30]
    wait_for {[B info client_output_buffer_limit_disconnections] == 1}
}

test "maxmemory-clients closes whoever holds most, unless it is spared" {
    start_capped {maxmemory-clients 40mb}
    C SET k $::megabyte
    A CLIENT NO-EVICT on
    A write [string repeat "GET k\r\n" 32]
    B write [string repeat "GET k\r\n" 28]
    wait_for {[C info evicted_clients] == 1}
    assert_match [C CLIENT LIST] "* flags=e *"
}

test "one message to many subscribers stays within maxmemory-clients" {
    start_capped {maxmemory-clients 8mb}
    for {set i 0} {$i < 80} {incr i} {
        [Client new [namespace which server]] SUBSCRIBE news
    }
    A PUBLISH news [string repeat $::megabyte 4] -> 80
    assert {[A info evicted_clients] >= 78}
}

test "a deep pipeline takes turns with other clients" {appendonly no} {
    A SETRANGE k 1000000 x
    B PING
    server signal STOP
    A write "[string repeat "BITOP NOT k k\r\n" 400]SET done 1\r\n"
    B send GET done
    server signal CONT
    B <- nil
    B until GET done -> 1
}

test "a pathological pattern is quick" {
    A SET [string repeat a 2000] v
    A KEYS [string repeat a* 200]b -> {[]}
    A CONFIG GET [string repeat * 5000]# -> {[]}
}

test "idle clients time out, but not those that wait or listen" {
    B BLPOP list 0 -> blocks
    C SUBSCRIBE news
    A CONFIG SET timeout 1
    A <- closed
    assert_equal [server ask PUBLISH news x] 1
    B <- blocks
}

test "maxclients turns the next client away" {
    A CONFIG SET maxclients 2
    wait_for {[A info connected_clients] == 1}
    B PING
    C <- "-ERR max number of clients reached"
    B drop
    wait_for {[A info connected_clients] == 1}
    D PING -> PONG
}

test "10,000 clients are served at once" {
    start_capped {maxclients 10010}
    if {[A info maxclients] < 10010} {
        skip "the limit on open files is too low"
    }
    set crowd [Process new [build_path crowd] [server port] 10000]
    wait_for {[A info blocked_clients] == 10000}
    A RPUSH gate {*}[lrepeat 10000 go]
    assert_equal [$crowd wait] 0
    A GET crowd -> 10000
}

test "few descriptors lower maxclients, and leave the log its own" {
    start_server_under {prlimit --nofile=80}
    assert_equal [A info maxclients] 16
    assert_match [server output] "*maxclients is lowered to 16*"
    A CONFIG SET maxclients 100 -> "-ERR *open files*"
    set crowd [Process new [build_path crowd] [server port] 100]
    wait_for {[A info rejected_connections] > 0}
    A SAVE -> OK
}

test "with no descriptor left, new clients wait and the others go on" {
    A PING
    exec prlimit --pid [server pid] --nofile=3:
    B send PING
    wait_for {[string match "*have to wait: Too many open files*" [server output]]}
    A SET k v -> OK
    exec prlimit --pid [server pid] --nofile=1000:
    B <- PONG
}

test "a transaction's locks, savepoints and bytes are bounded" {
    start_capped {max-txn-locks 3 max-txn-savepoints 2 max-txn-bytes 100kb}
    A TXSPACE.BEGIN ONERROR CONTINUE
    A MSET a 1 b 2 -> OK
    A MSET c 3 d 4 e 5 -> "-ERR *max-txn-locks*"
    A TXSPACE.SAVEPOINT one
    A TXSPACE.SAVEPOINT two
    A TXSPACE.SAVEPOINT three -> "-ERR *max-txn-savepoints*"
    A SET a $::megabyte -> "-ERR *max-txn-bytes*"
    A TXSPACE.COMMIT -> OK
    A MGET a b c -> {[1 2 nil]}
}

test "detached transactions, conditions, registrations and MULTI are bounded" {
    start_capped {max-detached-txns 1 max-conditions 2 max-registrations 1 max-multi-bytes 100kb}
    set id [A TXSPACE.BEGIN DETACHED]
    A TXSPACE.BEGIN DETACHED -> "-ERR *max-detached-txns*"
    A TXSPACE.COMMIT TXN $id
    A TXSPACE.BEGIN DETACHED -> *
    A TXSPACE.READ s WHERE a = 1 AND b = 2 -> nil
    A TXSPACE.READ s WHERE a = 1 AND b = 2 AND c = 3 -> "-ERR *max-conditions*"
    A TXSPACE.NOTIFY s one -> *
    A TXSPACE.NOTIFY s two -> "-ERR *max-registrations*"
    A MULTI
    A SET k $::megabyte -> "-ERR *max-multi-bytes*"
    A EXEC -> -EXECABORT
}
