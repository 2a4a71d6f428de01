# The files of scenarios/, through a router with three partitions.

source [file join [file dirname [info script]] support partitions.tcl]

set inapplicable \
    [significant_lines [read_file [file dirname [info script]]/support/inapplicable.txt]]

# Starting four processes for each scenario would take minutes.
proc start_afresh {partitions} {
    foreach client [info class instances Client] {
        $client destroy
    }
    foreach partition [dict values $partitions] {
        foreach txn [$partition ask TXSPACE.TXNS] {
            catch {server ask TXSPACE.ROLLBACK TXN [dict get $txn id]}
        }
    }
    await_no_transactions {*}[dict values $partitions]
    server ask CONFIG SET maxmemory 0 lock-timeout 5000 script-time-limit 60000
    server ask FLUSHALL
    server ask SCRIPT FLUSH
}

proc play_through_router {path} {
    set partitions [start_partitions]
    set failures {}
    foreach {name steps} [scenarios_in $path] {
        if {$name in $::inapplicable} {
            continue
        }
        start_afresh $partitions
        try {
            apply {{steps} {schedule $steps}} $steps
        } trap {TEST FAILED} problem {
            lappend failures "== $name\n$problem"
        }
    }
    if {[llength $failures]} {
        fail [join $failures \n]
    }
}

foreach path [lsort [glob [source_path redis-tests/scenarios/*.txt]]] {
    test "[file tail $path] through a router" [list play_through_router $path]
}
