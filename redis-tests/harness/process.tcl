# A child process, whose output goes to a file. It does not outlive the test, nor the harness.

oo::class create Process {
    variable input pid log status

    constructor {args} {
        set log [scratch_path [file tail [lindex $args 0]].out]
        set input [open [list | setpriv --pdeathsig KILL {*}$args >& $log] w]
        chan configure $input -translation binary -buffering none
        set pid [pid $input]
    }

    destructor {
        my kill
    }

    method pid {} {
        return $pid
    }

    method output {} {
        read_file $log
    }

    method write {bytes} {
        puts -nonewline $input $bytes
    }

    method running {} {
        expr {![info exists status] && ![regexp {\) Z } [read_file /proc/$pid/stat]]}
    }

    method signal {name} {
        if {[my running]} {
            exec sh -c "kill -$name $pid"
        }
    }

    method kill {} {
        my signal KILL
        my wait
    }

    # Waits for its end, and returns its exit code or the name of the signal that ended it.
    method wait {} {
        if {![info exists status]} {
            wait_for {![my running]} "process $pid to end"
            set status [expr {[catch {close $input} - details] ? [my Cause $details] : 0}]
        }
        return $status
    }

    method Cause {details} {
        lindex [dict get $details -errorcode] 2
    }

    method check_sanitizers {} {
        if {[regexp {(?:ERROR|WARNING): \w+Sanitizer|: runtime error: } [my output]]} {
            fail "a sanitizer reported a fault:\n[my output]"
        }
    }
}

# Runs a program to its end, and returns its exit code and its output.
proc run_program {args} {
    set process [Process new {*}$args]
    set status [$process wait]
    $process check_sanitizers
    list $status [$process output]
}
