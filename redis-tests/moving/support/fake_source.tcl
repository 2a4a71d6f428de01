# Plays a source: answers the greeting, and then sends only what the test gives it.
oo::class create FakeSource {
    variable listener channel heard

    constructor {} {
        set channel ""
        set heard ""
        set listener [socket -server [namespace code {my Accept}] -myaddr 127.0.0.1 0]
    }

    destructor {
        close $listener
        my cut
    }

    method port {} {
        lindex [chan configure $listener -sockname] 2
    }

    # Waits for PSYNC, and returns its arguments.
    method asked {} {
        wait_for {[regexp {PSYNC\r\n\$\d+\r\n(\S+)\r\n\$\d+\r\n(\S+)\r\n} $heard -> id offset]}
        set heard ""
        list $id $offset
    }

    # The server may hang up before it has all.
    method send {bytes} {
        catch {puts -nonewline $channel $bytes}
    }

    method cut {} {
        my Close $channel
    }

    method Accept {client args} {
        set channel $client
        chan configure $client -translation binary -blocking 0 -buffering none
        chan event $client readable [namespace code [list my Hear $client]]
    }

    method Hear {client} {
        if {[catch {read $client} bytes] || [eof $client]} {
            return [my Close $client]
        }
        append heard $bytes
        if {[regexp {PING|listening-port|capa} $bytes]} {
            catch {puts -nonewline $client "+OK\r\n"}
        }
    }

    # Tcl gives the name of a closed socket to a later one.
    method Close {client} {
        catch {close $client}
        if {$client eq $channel} {
            set channel ""
        }
    }
}

set HISTORY [string repeat ab 20]

# Makes A follow the fake source `fake`, which sends `file` at offset 100.
proc follow_fake {file} {
    catch {fake destroy}
    FakeSource create ::fake
    A REPLICAOF 127.0.0.1 [fake port] -> OK
    assert_equal [fake asked] {? -1}
    fake send "+FULLRESYNC $::HISTORY 100\r\n\n\n\$[string length $file]\r\n$file"
}
