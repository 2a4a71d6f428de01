# A server on a free port, with a directory of its own.

oo::class create Server {
    variable directives process unawaited

    constructor {its_directives} {
        set directives [dict merge [list bind 127.0.0.1 port [free_port] dir [scratch_path data]] \
                            $its_directives]
        set unawaited 0
        file mkdir [my dir]
    }

    method host {} {
        lindex [dict get $directives bind] 0
    }

    method port {} {
        dict get $directives port
    }

    method dir {} {
        dict get $directives dir
    }

    method pid {} {
        $process pid
    }

    method output {} {
        $process output
    }

    method signal {name} {
        $process signal $name
    }

    # Starts the process, and does not wait for it to serve. `changes` stay for later starts.
    method launch {{changes {}}} {
        set directives [dict merge $directives $changes]
        foreach client [info class instances Client] {
            if {[$client server] eq [self]} {
                $client drop
            }
        }
        set arguments {}
        dict for {name value} $directives {
            lappend arguments --$name $value
        }
        set process [Process new $::suite::server_program {*}$arguments]
        set unawaited 1
    }

    method start {{changes {}}} {
        my launch $changes
        wait_for {![$process running] || [my Serves]} "the server to start"
        if {![$process running]} {
            fail "the server did not start (status [my wait]):\n[my output]"
        }
    }

    # For a server that ends by itself: waits, and returns its exit code or signal.
    method wait {} {
        set status [$process wait]
        set unawaited 0
        $process check_sanitizers
        return $status
    }

    method stop {{signal TERM}} {
        $process signal $signal
        my End 0
    }

    method kill {} {
        $process signal KILL
        my End SIGKILL
    }

    method restart {{changes {}}} {
        my finish
        my start $changes
    }

    # Stops it, unless the test has already seen to its end.
    method finish {} {
        if {$unawaited} {
            $process signal CONT
            my stop
        }
    }

    # The line of CLIENT LIST for a client's address, or nothing.
    method describe {address} {
        lsearch -inline [split [my ask CLIENT LIST] \n] "* addr=$address *"
    }

    # Runs one command on a connection of its own.
    method ask {args} {
        set client [Client new [self]]
        try {
            if {[dict exists $directives requirepass]} {
                $client AUTH [dict get $directives requirepass]
            }
            $client {*}$args
        } finally {
            $client destroy
        }
    }

    method Serves {} {
        expr {![catch {my ask PING}]}
    }

    method End {expected} {
        set status [my wait]
        if {$status ne $expected} {
            fail "the server ended with status $status:\n[my output]"
        }
    }
}

proc start_server {name {directives {}}} {
    Server create ::$name $directives
    $name start
    return ::$name
}

proc connect {name {server server}} {
    if {$server eq "server" && ![info object isa object ::server]} {
        start_server server
    }
    Client create ::$name [namespace which $server]
}

# The server called "server" and the clients A to Z spring up when a test first names them.
proc spring_up {name args} {
    if {$name eq "server"} {
        start_server server
    } elseif {[regexp {^[A-Z]$} $name]} {
        connect $name
    } else {
        tailcall ::unknown $name {*}$args
    }
    tailcall $name {*}$args
}
namespace unknown spring_up
