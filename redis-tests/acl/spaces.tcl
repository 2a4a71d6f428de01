# Rights to spaces, and whose a transaction is.

source [file join [file dirname [info script]] support users.tcl]

# The client can do nothing with the transaction, and cannot tell that it is there.
proc assert_hidden {client id} {
    $client TXSPACE.STATUS $id -> unknown
    foreach command [list "TXSPACE.WITH $id GET k" "TXSPACE.READ jobs TXN $id" \
                         "TXSPACE.COMMIT TXN $id" "TXSPACE.ROLLBACK TXN $id" \
                         "TXSPACE.PREPARE TXN $id" "TXSPACE.RENEW TXN $id" \
                         "TXSPACE.SAVEPOINT s TXN $id" "TXSPACE.LOCK k SHARED TXN $id"] {
        $client {*}$command -> "-NOTXN no open transaction has that id*"
    }
    $client TXSPACE.NONSENSE TXN $id -> -ERR
    $client TXSPACE.READ jobs COUNT TXN $id -> -ERR
    assert {![string match *$id* [list [$client TXSPACE.TXNS] [$client TXSPACE.LOCKS]]]}
}

test "space commands take the rights to their keys" {
    make_user u {+@txspace %W~in %R~out ~own} A
    A TXSPACE.WRITE in a FIELDS 1 n 1 -> a
    A TXSPACE.READ out -> nil
    A TXSPACE.TAKE own -> nil
    foreach command {
        {READ in} {COUNT in} {SCAN in 0} {TAKE in} {CHANGE in SET n 2} {LOCK in SHARED} {TAKE out}
        {WRITE out a FIELDS 1 n 1} {DEFINE out} {INDEX out ADD n} {INFO other} {EXPLAIN other}
    } {
        A TXSPACE.[lindex $command 0] {*}[lrange $command 1 end] -> "-NOPERM * a key"
    }
    A GET own -> -NOPERM
}

test "a dead-letter space takes the right to write to it" {
    make_user u {+@all ~own* %W~dead %R~jobs} A
    A TXSPACE.DEFINE own MAXATTEMPTS 1 DEADLETTER jobs -> -NOPERM
    A TXSPACE.DEFINE own GROUPBY deadletter DEADLETTER other MAXATTEMPTS 1 -> -NOPERM
    A TXSPACE.DEFINE own GROUPBY deadletter MAXATTEMPTS 1 DEADLETTER dead -> OK
    A RENAME own own2 -> OK
    P TXSPACE.DEFINE jobs MAXATTEMPTS 1 DEADLETTER other
    A COPY jobs own -> -NOPERM
    P COPY jobs own -> 1
    A RENAME own own3 -> -NOPERM
    A RENAMENX own own3 -> -NOPERM
}

test "a registration is its user's, and lasts no longer than the rights to it" {
    make_user u {+@all -@admin %R~jobs &news} A B
    make_user v $::ordinary C
    A TXSPACE.NOTIFY other news -> "-NOPERM * a key"
    A TXSPACE.NOTIFY jobs other -> "-NOPERM * a channel"
    foreach ender {B P} {
        set id [A TXSPACE.NOTIFY jobs news]
        C TXSPACE.UNNOTIFY $id -> 0
        $ender TXSPACE.UNNOTIFY $id -> 1
    }
    S SUBSCRIBE news
    foreach change {{SETUSER u resetchannels} {SETUSER u resetkeys} {DELUSER u}} {
        P ACL SETUSER u %R~jobs &news
        A TXSPACE.NOTIFY jobs news LEASE 100000
        P TXSPACE.WRITE jobs * FIELDS 1 n 1
        S <- {[message news *]}
        P ACL {*}$change
        P TXSPACE.WRITE jobs * FIELDS 1 n 1
        S PING -> {[pong ""]}
    }
}

test "WITH takes the rights to the command in it, at each run" {
    make_user u {+@transaction +get +set ~a} A
    set id [A TXSPACE.BEGIN DETACHED ONERROR CONTINUE]
    A TXSPACE.WITH $id GET b -> "-NOPERM * a key"
    A TXSPACE.WITH $id DEL a -> "-NOPERM *'del' command"
    P ACL DRYRUN u TXSPACE.WITH $id GET b -> "~*the 'b' key"
    B TXSPACE.BEGIN
    B SET a 1
    A TXSPACE.WITH $id GET a -> blocks
    P ACL SETUSER u -get
    B TXSPACE.COMMIT
    A <- -NOPERM
}

test "a denial fails the transaction, and a denied BEGIN can be ended" {
    make_user u {+@transaction +set ~a} A
    A TXSPACE.BEGIN
    A SET a 1
    A SET b 1 -> -NOPERM
    A TXSPACE.COMMIT -> -TXABORTED
    P ACL SETUSER u -@transaction
    A TXSPACE.BEGIN -> -NOPERM
    A SET a 1 -> -TXABORTED
    A TXSPACE.ROLLBACK -> OK
    A TXSPACE.ROLLBACK -> -NOPERM
    P GET a -> nil
}

test "a transaction is only for its user and administrators" {
    make_user u $::ordinary A B
    make_user v $::ordinary C
    set id [A TXSPACE.BEGIN]
    A SET k 1
    assert_hidden C $id
    B TXSPACE.WITH $id INCR k -> 2
    assert_equal [column [B TXSPACE.LOCKS] txn] $id
    assert_equal [column [P TXSPACE.TXNS] user] u
    P TXSPACE.WITH $id INCR k -> 3
    A TXSPACE.COMMIT -> OK
    assert_hidden C $id
    B TXSPACE.STATUS $id -> committed
    set id [A TXSPACE.BEGIN DETACHED]
    P TXSPACE.ROLLBACK TXN $id -> OK
    assert_hidden C $id
    A TXSPACE.STATUS $id -> aborted
    set id [P TXSPACE.BEGIN DETACHED]
    assert_hidden C $id
    P TXSPACE.ROLLBACK TXN $id
    assert_hidden C $id
}

test "an administrator is one who has the category" {
    set id [P TXSPACE.BEGIN DETACHED]
    foreach {rules status} {
        {+@all -shutdown} active  {+@txspace +@admin} active  {+@txspace (+@admin)} active
        {+@all -@dangerous} unknown  {+@txspace +client|kill} unknown
    } {
        make_user u $rules A
        A TXSPACE.STATUS $id -> $status
    }
    make_user u {+@all ~*} A
    A TXSPACE.WITH $id BLPOP list 0 -> blocks
    P ACL SETUSER u -@admin
    P RPUSH list x
    A <- -NOPERM
}

test "a connection keeps its user while it is in a transaction" {
    make_user u $::ordinary A
    A TXSPACE.BEGIN
    A AUTH u pw -> OK
    A AUTH default x -> "-ERR *in a transaction*"
    A TXSPACE.ROLLBACK
    A AUTH default x -> OK
}

test "errors and deadlocks name no transaction of another user" {
    make_user u $::ordinary A
    make_user v $::ordinary B
    make_user w $::ordinary C
    set first [A TXSPACE.BEGIN NAME private]
    set second [B TXSPACE.BEGIN]
    A SET a 1
    B SET b 1
    C TXSPACE.SESSION NOWAIT
    C SET a 2 -> "-LOCKED key 'a' is locked by another user's transaction;*"
    P TXSPACE.SESSION NOWAIT
    P SET a 2 -> "-LOCKED * $first (private)*"
    A SET b 2 -> blocks
    D AUTH u pw
    assert_equal [column [D TXSPACE.TXNS] waiting-for] {{}}
    B SET a 2 -> "-DEADLOCK * with another user's transaction;*"
    A <- OK
    assert_match [A TXSPACE.DEADLOCKS] "{time * victim nil cycle $first}"
    assert_match [B TXSPACE.DEADLOCKS] "{time * victim $second cycle $second}"
    C TXSPACE.DEADLOCKS -> {[]}
    A TXSPACE.PREPARE
    C FLUSHALL -> "-LOCKED the prepared transaction of another user *"
}

foreach {source step} {log PING checkpoint SAVE} {
    test "transactions keep their users through a crash, by the $source" \
        [string map [list STEP $step] {
        make_user u $::ordinary A
        make_user v $::ordinary B
        foreach {client name} {B theirs A committed P defaults} {
            set $name [$client TXSPACE.BEGIN]
            $client SET $name 1
            $client TXSPACE.COMMIT
        }
        set prepared [A TXSPACE.BEGIN]
        A SET k 1
        A TXSPACE.PREPARE
        P STEP
        set open [A TXSPACE.BEGIN DETACHED]
        server kill
        server start
        make_user u $::ordinary A
        make_user v $::ordinary B
        foreach id [list $committed $prepared $defaults] {
            assert_hidden B $id
        }
        assert_hidden A $theirs
        B TXSPACE.STATUS $theirs -> committed
        A TXSPACE.STATUS $committed -> committed
        A TXSPACE.STATUS $open -> aborted
        A TXSPACE.COMMIT TXN $prepared -> OK
        assert_hidden B $prepared
        A TXSPACE.COMMIT TXN $prepared -> OK
    }]
}
