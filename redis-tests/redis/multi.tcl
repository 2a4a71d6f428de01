# MULTI, EXEC and WATCH.

# Whether an EXEC would run after `script`, which comes after a WATCH of the key k.
proc survives_watch {script} {
    A WATCH k
    uplevel 1 $script
    A MULTI
    A PING
    expr {[A EXEC] eq "PONG"}
}

test "a command that fails in EXEC leaves the others standing" {
    A MULTI
    A SET k text -> QUEUED
    A INCR k -> QUEUED
    A APPEND k ! -> QUEUED
    A EXEC -> {[OK -ERR 5]}
    B GET k -> text!
}

test "a command that cannot be queued dooms the EXEC" {
    foreach refused {NOSUCH {GET} {TXSPACE.BEGIN}} {
        A MULTI
        A SET k v
        A {*}$refused -> -ERR
        A EXEC -> "-EXECABORT Transaction discarded because of previous errors."
        A EXISTS k -> 0
    }
}

test "the commands of MULTI are refused out of place" {
    A EXEC -> "-ERR EXEC without MULTI"
    A DISCARD -> "-ERR DISCARD without MULTI"
    A MULTI
    A MULTI -> "-ERR MULTI calls can not be nested"
    A WATCH k -> "-ERR WATCH inside MULTI is not allowed"
    A SET k v
    A DISCARD -> OK
    A MULTI
    A SET k v
    A EXEC now -> "-EXECABORT Transaction discarded because of: wrong number of arguments*"
    A MULTI
    A EXEC -> {[]}
    A EXISTS k -> 0
}

test "EXEC may change the database, flush, and sort by other keys" {
    A MSET w1 2 w2 1
    A RPUSH list 1 2
    A pipeline {MULTI {SORT list BY w*} FLUSHDB {SET a 0} {SELECT 1} {SET a 1} {SWAPDB 0 1} {GET a}}
    A EXEC -> {[[2 1] OK OK OK OK OK 0]}
    server restart
    A KEYS * -> {[a]}
    A GET a -> 1
}

test "WATCH sees every change of the key" {
    foreach change {
        {SET k 1} {DEL k} {EXPIRE k 1000} {RENAME k j} {RENAME j k} {MOVE k 1} FLUSHDB FLUSHALL
        {SWAPDB 0 1}
    } {
        B FLUSHALL
        B MSET k 1 j 2
        assert {![survives_watch {B {*}$change}]}
    }
    assert {![survives_watch {A SET k own}]}
    A pipeline {{DEL k} {RPUSH k whole}}
    assert {![survives_watch {B LTRIM k 0 -1}]}
    A SET k v PX 100000
    assert {![survives_watch {B PEXPIRE k 1; B until EXISTS k -> 0}]}
}

test "WATCH passes over what changes nothing" {
    assert {[survives_watch {B FLUSHALL; B DEL k}]}
    B SADD k member
    foreach command {{SADD k member} {SREM k other} {SET k v NX} {PERSIST k} {SMEMBERS k}} {
        assert {[survives_watch {B {*}$command}]}
    }
    assert {[survives_watch {B SELECT 1; B SET k elsewhere}]}
}

test "a watch ends with UNWATCH, DISCARD, EXEC or RESET" {
    foreach commands {UNWATCH {MULTI DISCARD} {MULTI EXEC} RESET} {
        assert {[survives_watch {A pipeline $commands; B INCR k}]}
    }
}

test "an EXEC that waits for a lock sees the commit that frees it" {
    B TXSPACE.BEGIN
    B SET k theirs
    A WATCH k
    A MULTI
    A SET k ours
    A EXEC -> blocks
    B TXSPACE.COMMIT
    A <- =*-1
    A GET k -> theirs
}

test "an EXEC that cannot have its locks runs nothing" {lock-timeout 1} {
    B TXSPACE.BEGIN
    B SET locked v
    C SUBSCRIBE news
    A pipeline {MULTI {INCR free} {PUBLISH news early} {INCR locked}}
    A EXEC -> -LOCKED
    A EXISTS free -> 0
    C PING -> {[pong ""]}
}

test "in a transaction EXEC is one command, which rolls back or fails it" {
    A TXSPACE.BEGIN
    A pipeline {MULTI {SET k text}}
    A EXEC -> {[OK]}
    B EXISTS k -> 0
    A pipeline {MULTI {INCR k}}
    A EXEC -> {[-ERR]}
    A TXSPACE.COMMIT -> -TXABORTED
    A EXISTS k -> 0
}
