# The harness itself: each kind of check can fail.

proc assert_fails {script problem} {
    try {
        uplevel 1 $script
    } trap {TEST FAILED} message {
        return [assert_match $message $problem]
    }
    fail "did not fail: $script"
}

test "patterns accept the replies that they describe and no others" {
    A MSET text "two words" word nil number 5
    foreach {command right wrong} {
        {GET text}          {"two words"}   two
        {GET text}          ~two*           ~*two
        {GET word}          {"nil"}         nil
        {GET absent}        nil             *
        {GET absent}        =$-1            =*-1
        {GET number}        5               05
        {GET number}        @kept           closed
        {INCR number}       >$kept          $kept
        {INCR text}         -ERR            -WRONGTYPE
        {INCR text}         {-ERR *range}   {-ERR syntax*}
        {MGET number none}  {[7 nil]}       {[7]}
        {MGET number none}  {[* nil]}       {[* *]}
    } {
        A {*}$command -> $right
        assert_fails {A {*}$command -> $wrong} "*got *"
    }
    assert_fails {A INCR text} "*got -ERR*"
}

test "a schedule knows who is blocked" {
    set item "a b"
    schedule {
        A: BLPOP list 0 -> blocks
        B: RPUSH list $item "" -> 2
        A: <- [list $item]
        A: LPOP list -> ""
        A: BLPOP list 0 -> blocks
        A: close
    }
    assert_equal [B info blocked_clients] 0
    assert_fails {B PING -> blocks} "*got PONG"
}

test "RESP3 replies are read" {
    A HELLO 3
    A HSET hash field value
    A ZADD ranks 1.5 member
    A HGETALL hash -> {[field value]}
    A HGETALL hash -> =%1
    A ZSCORE ranks member -> 1.5
    A GET absent -> nil
    A INFO server -> {~# Server*}
}

test "a server's unclean end is a failure" {
    A PING
    server signal KILL
    A <- closed
    assert_fails {server stop} "*status SIGKILL*"
    server start
    A until PING -> PONG
}

test "a sanitizer's report is a failure" {
    assert_fails {run_program echo "==1==ERROR: LeakSanitizer: detected"} "*sanitizer*"
    assert_equal [run_program sh -c "echo text; exit 3"] [list 3 text\n]
}

test "a transcript is played by real clients, and compared line by line" {
    set right [join {
        {taker> BLPOP list 0   # a remark}
        {(waits)}
        {giver> RPUSH list item}
        {(integer) 1}
        {taker> ...}
        {1) "list"}
        {2) "<what>"}
        {taker> ^C}
        {giver> ECHO <what>}
        {"item"}
    } \n]
    play_transcript $right
    assert_fails {play_transcript "a> ECHO x\n\"y\""} "*expected \"y\"*"
    assert_fails {play_transcript "b> ECHO x\n(waits)"} "*got*x*"
    assert_fails {play_transcript "c> MGET x y\n1) (nil)"} "*got*2) (nil)*"
    assert_fails {play_transcript "d> ECHO x\n\"<v>\"\nd> ECHO y\n\"<v>\""} "*expected \"x\"*"
}
