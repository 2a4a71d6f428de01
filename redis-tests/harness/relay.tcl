# Stands between clients and a server, and cuts one connection at a chosen command.

oo::class create Relay {
    variable server listener channels victim moment doomed has_cut

    # The first request that matches the glob is cut off `before` it reaches the server, or `after`
    # it has run, so that only its reply is lost.
    constructor {its_server its_moment glob} {
        set server $its_server
        set moment $its_moment
        set victim $glob
        set channels {}
        set doomed ""
        set has_cut 0
        set listener [socket -server [namespace code {my Accept}] -myaddr 127.0.0.1 0]
    }

    destructor {
        my Close $listener {*}$channels
    }

    # With this and `port`, a relay can be the server of another.
    method host {} {
        return 127.0.0.1
    }

    method port {} {
        lindex [chan configure $listener -sockname] 2
    }

    method has_cut {} {
        return $has_cut
    }

    method Accept {client args} {
        if {[catch {socket [$server host] [$server port]} upstream]} {
            return [close $client]
        }
        lappend channels $client $upstream
        foreach from [list $client $upstream] to [list $upstream $client] {
            chan configure $from -translation binary -blocking 0 -buffering none
            chan event $from readable [namespace code [list my Pass $from $to]]
        }
    }

    method Pass {from to} {
        if {[catch {read $from} bytes] || [eof $from]} {
            my Close $from $to
        } else {
            my Forward $from $to $bytes
        }
    }

    method Forward {from to bytes} {
        if {$victim ne "" && [string match -nocase $victim $bytes]} {
            set victim ""
            set doomed [expr {$moment eq "before" ? $from : $to}]
        }
        if {$from eq $doomed} {
            set doomed ""
            set has_cut 1
            my Close $from $to
        } elseif {[catch {puts -nonewline $to $bytes}]} {
            my Close $from $to
        }
    }

    # Tcl gives the name of a closed socket to a later one, so none may be remembered.
    method Close {args} {
        foreach channel $args {
            set channels [lsearch -all -inline -not -exact $channels $channel]
            catch {close $channel}
        }
    }
}
