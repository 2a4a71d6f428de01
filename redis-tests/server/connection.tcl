# Requests as they come over a socket, and the commands about the connection itself.

test "a request may be split at any byte" {
    foreach byte [split "[encode_command {SET k v}]GET k\r\n" ""] {
        A write $byte
        B PING
    }
    A <- OK
    A <- v
}

test "inline, empty and multibulk requests mix in one pipeline" {
    A write "SET a \"x y\"\n\r\n*0\r\n*-1\r\nECHO one\r\nECHO two\r\n[encode_command {GET a}]"
    foreach reply {OK one two {"x y"}} {
        A <- $reply
    }
}

test "a long pipeline is answered in order" {
    assert_equal [lrange [A pipeline [lrepeat 20000 {INCR n}]] end-1 end] {19999 20000}
}

test "large values pass in both directions" {
    set value [string repeat 0123456789abcdef 400000]
    set replies [A pipeline [list [list SET k $value] {GET k} PING {GET k}]]
    assert {$replies eq [list OK $value PONG $value]}
}

test "a malformed request closes the connection, after what came before it" {
    foreach {request problem} {
        "*x\r\n"                "invalid multibulk length"
        "*1\r\n:1\r\n"          "expected '$', got ':'"
        "*1\r\n$-5\r\n"         "invalid bulk length"
        "*1\r\n$4\r\nPINGxx"    "expected CRLF after bulk data"
        "GET \"k\r\n"           "unbalanced quotes in request"
    } {
        A write "INCR before\r\n${request}INCR after\r\n"
        A <- *
        A <- "-ERR Protocol error: $problem"
        A <- closed
        A drop
    }
    B MGET before after -> {[5 nil]}
}

test "a client that has stopped writing is still answered" {
    A write "SET k v\r\nGET k\r\n"
    close [A channel] write
    A <- OK
    A <- v
    A <- closed
}

test "requests behind a waiting one run after it" {
    A write "BLPOP list 0\r\nINCR n\r\n"
    A <- blocks
    A send INCR n
    B GET n -> nil
    B RPUSH list x
    A <- {[list x]}
    A <- 1
    A <- 2
}

test "a waiting client that hangs up takes nothing, and runs nothing more" {
    A write "BLPOP list 0\r\nSET k v\r\n"
    A <- blocks
    A close
    B RPUSH list x
    B LLEN list -> 1
    B EXISTS k -> 0
}

test "QUIT is answered, and nothing after it runs" {
    A write "SET a 1\r\nQUIT\r\nSET b 1\r\n"
    A <- OK
    A <- OK
    A <- closed
    B MGET a b -> {[1 nil]}
}

test "PING, ECHO, SELECT, TIME and ROLE" {
    A PING -> =+PONG
    A PING hello -> hello
    A PING a b -> "-ERR wrong number of arguments*"
    A ECHO "" -> {""}
    A SET k zero
    A SELECT 15 -> OK
    A SELECT 16 -> "-ERR DB index is out of range"
    A SELECT x -> -ERR
    A GET k -> nil
    assert {abs([lindex [A TIME] 0] - [clock seconds]) < 60}
    A ROLE -> {[master 0 []]}
}

test "HELLO chooses the protocol, or changes nothing" {
    A HELLO 4 -> -NOPROTO
    A HELLO 3 SETNAME "a b" -> "-ERR Client names cannot*"
    A HELLO 3 AUTH default -> "-ERR Syntax error in HELLO option 'AUTH'"
    A HELLO -> =*14
    set greeting [A HELLO 3 SETNAME worker -> =%7]
    assert_equal [dict get $greeting proto] 3
    A CLIENT ID -> [dict get $greeting id]
    A CLIENT GETNAME -> worker
    A GET absent -> =_
}

test "RESET makes the connection as new" {
    A HELLO 3 SETNAME worker
    A SELECT 1
    A TXSPACE.BEGIN
    A SET k v
    A CLIENT NO-EVICT on
    A send CLIENT REPLY OFF
    A RESET -> RESET
    A CLIENT INFO -> {~* name= * flags=N db=0 * resp=2 *}
    assert_equal [A info open_txns] 0
    A SELECT 1
    A GET k -> nil
}

test "CLIENT LIST describes and filters" {
    A CLIENT SETNAME first
    A CLIENT SETINFO LIB-NAME mine
    A CLIENT SETINFO LIB-VER "1 2" -> "-ERR lib-ver cannot contain*"
    A CLIENT SETNAME [string repeat n 2000] -> "-ERR Client names cannot be longer*"
    B SUBSCRIBE news
    C CLIENT LIST ID [A CLIENT ID] 999999 -> \
        "~id=* laddr=127.0.0.1:[server port] * name=first * cmd=client|id * lib-name=mine lib-ver=?"
    assert_equal [regexp -all -inline {flags=\w+ db=0 sub=\d} [C CLIENT LIST TYPE pubsub]] \
        {{flags=P db=0 sub=1}}
    C CLIENT LIST TYPE other -> "-ERR Unknown client type*"
}

test "CLIENT KILL ends a wait and a transaction before the next command" {
    set id [A CLIENT ID]
    A TXSPACE.BEGIN
    A SET k v
    A BLPOP list 0 -> blocks
    assert_equal [B pipeline [list "CLIENT KILL ID $id" {RPUSH list x} {LLEN list} {SETNX k w}]] \
        {1 1 1 1}
    A <- closed
    B CLIENT KILL MAXAGE 0 -> "-ERR maxage should be greater than 0"
    B CLIENT KILL MAXAGE x -> "-ERR maxage is not an integer*"
    B CLIENT KILL MAXAGE 1000 SKIPME no -> 0
    B CLIENT KILL 127.0.0.1:1 -> "-ERR No such client"
    B CLIENT KILL ID [B CLIENT ID] -> 0
    B CLIENT KILL ID [B CLIENT ID] SKIPME no -> 1
    B <- closed
}

test "CLIENT UNBLOCK ends a wait as a timeout or with an error" {
    set id [A CLIENT ID]
    B CLIENT UNBLOCK $id -> 0
    A BLPOP list 0 -> blocks
    B CLIENT UNBLOCK $id -> 1
    A <- nil
    A TXSPACE.TAKE jobs BLOCK 0 -> blocks
    B CLIENT UNBLOCK $id ERROR -> 1
    A <- -UNBLOCKED
}

test "CLIENT REPLY drops replies, also one that comes late" {
    A write "CLIENT REPLY SKIP\r\nINCR n\r\nINCR n\r\n"
    A <- 2
    A write "CLIENT REPLY OFF\r\nINCR n\r\nNONSENSE\r\nBLPOP list 0\r\nCLIENT REPLY ON\r\n"
    A <- blocks
    B RPUSH list x
    A <- OK
    A GET n -> 3
    A LLEN list -> 0
}

foreach protocol {2 3} {
    test "CLIENT REPLY drops no confirmation and no message in RESP$protocol" [format {
        A HELLO %d
        A write "CLIENT REPLY SKIP\r\nSUBSCRIBE a b\r\nUNSUBSCRIBE\r\n"
        foreach confirmation {{subscribe a 1} {subscribe b 2} {unsubscribe a 1} {unsubscribe b 0}} {
            A <- "\[$confirmation\]"
        }
        A write "CLIENT REPLY OFF\r\nSUBSCRIBE\r\nSAVE\r\nMULTI\r\nINCR n\r\nPSUBSCRIBE p*\r\n"
        A write "PUBLISH p own\r\nEXEC\r\nPING\r\nSSUBSCRIBE s\r\n"
        A <- {[psubscribe "p*" 1]}
        A <- {[pmessage "p*" p own]}
        A <- {[ssubscribe s 1]}
        B PUBLISH p other -> 1
        A <- {[pmessage "p*" p other]}
        A RESET -> RESET
        A GET n -> 1
    } $protocol]
}

test "CLIENT PAUSE holds back writes until it ends" {
    A CLIENT PAUSE 600000 WRITE -> OK
    B SET k v -> blocks
    C GET k -> nil
    assert_equal [C info blocked_clients] 1
    A CLIENT UNPAUSE -> OK
    B <- OK
    set before [clock milliseconds]
    A CLIENT PAUSE 50
    B GET k -> v
    assert {[clock milliseconds] - $before >= 49}
}

test "during a pause nothing is removed, though what has expired is unseen" {
    A SET lasting v
    A pipeline {{SET k v PX 1} {TXSPACE.WRITE q 1 LEASE 1 FIELDS 1 a 1} {CLIENT PAUSE 600000 WRITE}}
    set expired [list [A info expired_keys] [A info expired_entries]]
    A CONFIG SET maxmemory-policy allkeys-random maxmemory 1
    A until GET k -> nil
    A until TXSPACE.READ q -> nil
    A GET lasting -> v
    assert_equal [list [A info expired_keys] [A info expired_entries]] $expired
    A CONFIG SET maxmemory 0
    A CLIENT UNPAUSE
    A until DBSIZE -> 1
}

test "a Unix socket is private, outlives a crash and is removed at the end" {
    set path [scratch_path socket]
    start_server server [list unixsocket $path]
    assert_equal [expr {[file attributes $path -permissions] & 0o777}] [expr 0o700]
    assert_refused [list --port 0 --unixsocket $path] "*socket $path cannot be made*in use*"
    server kill
    server start
    assert_match [exec redis-cli -s $path CLIENT INFO] "* addr=$path:0 * flags=U *"
    server stop
    assert {![file exists $path]}
}

test "COMMAND describes arity, flags and keys" {
    A COMMAND INFO get nonsense -> \
        {[[get 2 [readonly fast] 1 1 1 [@read @string @fast] [] * []] nil]}
    A COMMAND INFO client|id -> {[[client|id 2 * 0 0 0 * [] [] []]]}
    A COMMAND COUNT -> [llength [A COMMAND]]
    A COMMAND GETKEYS MSET a 1 b 2 -> {[a b]}
    A COMMAND GETKEYS ZUNIONSTORE d 2 a b WEIGHTS 1 2 -> {[d a b]}
    A COMMAND GETKEYS OBJECT ENCODING k -> {[k]}
    A COMMAND GETKEYS PING x -> "-ERR The command has no key arguments"
    A COMMAND GETKEYS GET a b -> "-ERR Invalid number of arguments*"
    A COMMAND LIST FILTERBY PATTERN TXSPACE.TAK? -> {[txspace.take]}
    assert {"hset" in [A COMMAND LIST FILTERBY ACLCAT hash]}
}

test "redis-cli makes its hints from COMMAND DOCS" {
    foreach {command hint} {
        mset         {MSET key value \[key value ...\]}
        expire       {EXPIRE key seconds \[NX|XX|GT|LT\]}
        hello        {HELLO \[protocol \[AUTH username password\] \[SETNAME name\]\]}
        txspace.take {TXSPACE.TAKE space *\[ORDERBY field \[ASC|DESC\]\]*}
    } {
        set help [exec redis-cli -p [server port] << "help $command\n"]
        assert_match [regsub -all { +} [regsub -all {\x1b\[\d+m} $help ""] " "] "*$hint*summary*"
    }
}

test "CLIENT KILL MAXAGE ends a connection once it is that old" {
    set id [A CLIENT ID]
    B until CLIENT KILL MAXAGE 1 ID $id -> 1
    assert {[B info uptime_in_seconds] >= 1}
    A <- closed
}
