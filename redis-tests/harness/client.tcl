# A RESP2 and RESP3 client. It connects when it is first used, and again after it was closed.

oo::class create Client {
    variable server channel address first_line woken

    constructor {its_server} {
        set server $its_server
        set channel ""
    }

    destructor {
        my drop
    }

    method server {} {
        return $server
    }

    method channel {} {
        if {$channel eq ""} {
            set channel [socket [$server host] [$server port]]
            chan configure $channel -translation binary -blocking 0 -buffersize 65536
            lassign [chan configure $channel -sockname] host - port
            set address $host:$port
        }
        return $channel
    }

    # Sends bytes as they are. If the server has hung up, the next read says so.
    method write {bytes} {
        set connection [my channel]
        try {
            puts -nonewline $connection $bytes
            flush $connection
        } trap POSIX {} {}
    }

    method send {args} {
        my write [encode_command $args]
    }

    method read {} {
        my Accept [my Reply]
    }

    method read_bytes {count} {
        set bytes [read [my channel] $count]
        while {[string length $bytes] < $count} {
            my Await
            append bytes [read $channel [expr {$count - [string length $bytes]}]]
        }
        return $bytes
    }

    # Sends a list of commands at once and returns their replies, errors included.
    method pipeline {commands} {
        my write [join [lmap command $commands {encode_command $command}] ""]
        lmap command $commands {reply::plain [my Reply]}
    }

    method info {field {section everything}} {
        if {![regexp -line "^$field:(.*)\r" [my INFO $section] -> value]} {
            fail "INFO has no $field"
        }
        return $value
    }

    # Disconnects, and returns once the server has noticed.
    method close {} {
        if {$channel ne ""} {
            my drop
            wait_for {[catch {$server describe $address} line] || $line eq ""} "a disconnection"
        }
    }

    method drop {} {
        catch {close $channel}
        set channel ""
    }

    # Any other first word starts a step: "COMMAND ?arg ...? ?-> pattern?" or "<- pattern".
    method unknown {args} {
        my step #[expr {[info level] - 1}] {*}$args
    }

    method step {scope args} {
        try {
            if {[lindex $args 0] eq "<-" && [llength $args] == 2} {
                my Expect [lindex $args 1] $scope
            } elseif {[lindex $args end-1] ne "->"} {
                my send {*}$args
                my read
            } elseif {[lindex $args 0] eq "until"} {
                my Repeat [lrange $args 1 end-2] [lindex $args end] $scope
            } else {
                my send {*}[lrange $args 0 end-2]
                my Expect [lindex $args end] $scope
            }
        } trap {TEST FAILED} {problem options} {
            return -options $options "[namespace tail [self]]: [shown [join $args]]\n$problem"
        }
    }

    method Accept {reply} {
        if {[lindex $reply 0] in {error closed}} {
            throw [list TEST FAILED REPLY] "got [shown [reply::spell $reply]]"
        }
        reply::plain $reply
    }

    method Expect {pattern scope} {
        if {$pattern eq "blocks"} {
            return [my ExpectSuspension]
        }
        set reply [my Reply]
        if {[string index $pattern 0] eq "="} {
            assert_equal =$first_line $pattern
        } elseif {![reply::matches [reply::parse $pattern] $reply $scope]} {
            fail "got [shown [reply::spell $reply]]"
        }
        reply::plain $reply
    }

    method Repeat {command pattern scope} {
        set parsed [reply::parse $pattern]
        wait_for {[reply::matches $parsed [my send {*}$command; my Reply] $scope]} "that reply"
    }

    method ExpectSuspension {} {
        wait_for {[my HasInput] || [regexp { flags=\w*b} [$server describe $address]]} \
            "CLIENT LIST to show the client as blocked"
        if {[my HasInput]} {
            fail "got [shown [reply::spell [my Reply]]]"
        }
    }

    # Whether input, or its end, comes within that time.
    method HasInput {{milliseconds 0}} {
        set flag [my varname woken]
        set woken 0
        set timer [after $milliseconds [list incr $flag 0]]
        # The handler removes itself: input stays unread, so `update` would call it for ever.
        chan event [my channel] readable "[list set $flag 1]; chan event $channel readable {}"
        vwait $flag
        update
        after cancel $timer
        chan event $channel readable {}
        return $woken
    }

    method Await {} {
        if {[eof $channel]} {
            throw {POSIX ECONNRESET} "the server closed the connection"
        }
        if {![my HasInput $::patience_ms]} {
            fail "no reply came"
        }
    }

    method Line {} {
        while {[gets $channel line] < 0} {
            my Await
        }
        if {[string index $line end] ne "\r"} {
            fail "a line does not end in CR LF: [shown $line]"
        }
        string range $line 0 end-1
    }

    method Reply {} {
        my channel
        try {
            set first_line [my Line]
            my Parse $first_line
        } trap POSIX {} {
            return closed
        }
    }

    method Parse {line} {
        set rest [string range $line 1 end]
        if {$line in {_ $-1 *-1}} {
            return nil
        }
        switch -- [string index $line 0] {
            + - : - , - ( {list text $rest}
            "#" {list text [string equal $rest t]}
            "-" {list error $rest}
            $ {list text [my Bulk $rest]}
            = {list text [string range [my Bulk $rest] 4 end]}
            ! {list error [my Bulk $rest]}
            * - ~ - > {my Items $rest}
            % {my Items [expr {2 * $rest}]}
            default {fail "not a reply: [shown $line]"}
        }
    }

    method Bulk {size} {
        set bytes [my read_bytes $size]
        assert_equal [my read_bytes 2] \r\n
        return $bytes
    }

    method Items {count} {
        set items {}
        while {[llength $items] < $count} {
            lappend items [my Parse [my Line]]
        }
        list array $items
    }
}

proc encode_command {words} {
    set bytes "*[llength $words]\r\n"
    foreach word $words {
        append bytes "\$[string length $word]\r\n$word\r\n"
    }
    return $bytes
}
