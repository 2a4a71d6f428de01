# BLPOP and its kin.

test "each blocking command is served by a push" {
    foreach {wait push reply} {
        {BLPOP none list 0}               {RPUSH list a b} {[list a]}
        {BRPOP list 0}                    {RPUSH list a b} {[list b]}
        {BLMPOP 0 1 list RIGHT COUNT 5}   {RPUSH list a b} {[list [b a]]}
        {BLMOVE list other LEFT RIGHT 0}  {RPUSH list a b} a
        {BRPOPLPUSH list other 0}         {RPUSH list a b} b
        {BZPOPMIN zset 0}                 {ZADD zset 1 a 2 b} {[zset a 1]}
        {BZPOPMAX none zset 0}            {ZADD zset 1 a 2 b} {[zset b 2]}
        {BZMPOP 0 1 zset MIN}             {ZADD zset 1 a 2 b} {[zset [[a 1]]]}
    } {
        A FLUSHALL
        B {*}$wait -> blocks
        A {*}$push -> 2
        B <- $reply
    }
}

test "a wait that runs out gives the null array, and in EXEC nothing waits" {
    A BLPOP list 0.001 -> =*-1
    A BLMOVE list other LEFT LEFT 0.0001 -> =*-1
    A BLPOP list -1 -> "-ERR timeout is negative"
    A BLPOP list soon -> "-ERR timeout is not a float or out of range"
    A BLPOP list 1e17 -> "-ERR timeout is out of range"
    A MULTI
    A BLPOP list 0
    A BLMOVE list other LEFT LEFT 0
    A BZPOPMIN zset 0
    A EXEC -> {[nil nil nil]}
}

test "waiters are served in order of arrival, and one that has left gets nothing" {
    foreach client {B C D E} {
        $client BLPOP list 0 -> blocks
    }
    C close
    A RPUSH list 1 2
    B <- {[list 1]}
    D <- {[list 2]}
    E <- blocks
}

test "a move serves the waiter of its destination" {
    C BLPOP last 0 -> blocks
    B BLMOVE first last LEFT LEFT 0 -> blocks
    A RPUSH first x
    B <- x
    C <- {[last x]}
    A DBSIZE -> 0
}

test "a move to a key of another type fails and leaves the element to the next waiter" {
    A SET text v
    B BLMOVE list text LEFT LEFT 0 -> blocks
    C BLPOP list 0 -> blocks
    A RPUSH list x
    B <- -WRONGTYPE
    C <- {[list x]}
}

test "whatever makes the key serves its waiter" {
    foreach arrival {
        {{RENAME source list}} {{COPY source list}} {{SORT source STORE list}}
        {{RENAME source list2} {MOVE list2 1} {SELECT 1} {RENAME list2 list} {SWAPDB 0 1}}
        {{MOVE source 1} {SELECT 1} {RENAME source list} {MOVE list 0}}
    } {
        A SELECT 0
        A FLUSHALL
        A RPUSH source 7
        B BLPOP list 0 -> blocks
        A pipeline $arrival
        B <- {[list 7]}
    }
}

test "a key of another type, a flush, and a push that is popped again wake nobody" {
    B BLPOP list 0 -> blocks
    A SET list text
    A FLUSHALL
    A pipeline {MULTI {RPUSH list gone} {LPOP list} EXEC}
    B <- blocks
    A RPUSH list x
    B <- {[list x]}
}

test "a wait ends with nil even if the key has got another type meanwhile" {
    set id [B CLIENT ID]
    B BLPOP list 0 -> blocks
    A SET list text
    A CLIENT UNBLOCK $id -> 1
    B <- nil
}

test "a pop that is rolled back goes to the next waiter" {
    B TXSPACE.BEGIN
    B BLPOP list 0 -> blocks
    A RPUSH list job
    B <- {[list job]}
    C BLPOP list 0 -> blocks
    B TXSPACE.ROLLBACK
    C <- {[list job]}
}

test "the timeout also ends a wait for a lock, with nil" {
    A RPUSH list job
    A TXSPACE.BEGIN
    A RPUSH list other
    B BLPOP list 0.01 -> nil
}

test "what a woken command took stays taken after a crash" {
    B BLMOVE list working LEFT LEFT 0 -> blocks
    A RPUSH list 1 2
    B <- 1
    server kill
    server start
    A LRANGE list 0 -1 -> {[2]}
    A LRANGE working 0 -1 -> {[1]}
}

test "a reply that waits to share a write with the next one still comes if that does not" {
    A TXSPACE.BEGIN
    A SET k 1
    B write [encode_command {TXSPACE.BEGIN LOCKTIMEOUT 600000}][encode_command {GET k}]
    B <- ~tx*
    B <- blocks
    A TXSPACE.COMMIT
    B <- 1
}
