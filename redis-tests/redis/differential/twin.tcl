# One connection to each of the two servers. Unlike the harness's client, it keeps every byte of a
# reply's types: a reply is its first line, and then its text or its items if it has any.

oo::class create WireClient {
    superclass Client

    method Parse {line} {
        set count [string range $line 1 end]
        switch -glob -- $line {
            {[$*]-1} {list $line}
            {[$=]*} {list $line [string range [my read_bytes [incr count 2]] 0 end-2]}
            {[*~>]*} {list $line [lindex [my Items $count] 1]}
            %* {list $line [lindex [my Items [expr {2 * $count}]] 1]}
            default {list $line}
        }
    }

    method send_all {commands} {
        my write [join [lmap command $commands {encode_command $command}] ""]
    }

    method next {} {
        my Reply
    }

    method ask {args} {
        my send {*}$args
        my Reply
    }
}

oo::class create Twin {
    variable ours theirs history

    constructor {protocol} {
        set ours [WireClient new ::server]
        set theirs [WireClient new ::redis]
        set history {}
        foreach side [list $ours $theirs] {
            $side ask HELLO $protocol
        }
    }

    destructor {
        catch {$ours destroy}
        catch {$theirs destroy}
    }

    method ours {args} {
        $ours {*}$args
    }

    method theirs {args} {
        $theirs {*}$args
    }

    method send {commands} {
        $ours send_all $commands
        $theirs send_all $commands
    }

    # The latest commands that name the key, for a message.
    method history {key} {
        set lines [lmap command $history {
            if {$key ni $command} continue
            format "after   %s\n" [shown $command]
        }]
        join [lrange $lines end-5 end] ""
    }

    method check {command our_reply their_reply} {
        if {![rules::agree $command $our_reply $their_reply]} {
            fail "[::main history [lindex $command 1]]command [shown $command]\ntxspace\
                  [shown $our_reply]\nRedis   [shown $their_reply]"
        }
        if {[llength [lappend history $command]] > 2000} {
            set history [lrange $history 1000 end]
        }
    }

    # Compares the next reply of each side, and returns both.
    method receive {command} {
        set replies [list [$ours next] [$theirs next]]
        my check $command {*}$replies
        return $replies
    }

    method run {commands} {
        my send $commands
        lmap command $commands {my receive $command}
    }

    # Runs the commands in MULTI and EXEC.
    method run_queued {commands} {
        set queued {}
        foreach command $commands replies [lrange [my run [list MULTI {*}$commands]] 1 end] {
            if {[lindex $replies 0] eq "+QUEUED"} {
                lappend queued $command
            }
        }
        my send EXEC
        my receive_exec $queued
    }

    method receive_exec {queued} {
        lassign [$ours next] our_line our_items
        lassign [$theirs next] their_line their_items
        my check EXEC [list $our_line] [list $their_line]
        if {[llength $our_items]} {
            foreach command $queued our_item $our_items their_item $their_items {
                my check $command $our_item $their_item
            }
        }
    }

    # All that each side has pushed so far.
    method drain {} {
        my send {{PING drained}}
        lmap side [list $ours $theirs] {
            set replies {}
            while {![string match *drained* [set reply [$side next]]]} {
                assert {$reply ne "closed"}
                lappend replies $reply
            }
            set replies
        }
    }
}
