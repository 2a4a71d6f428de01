# Assertions and waiting.

# How long anything may take before a test fails. Passing tests never wait this long.
set patience_ms 20000

proc fail {message} {
    throw {TEST FAILED} $message
}

proc skip {reason} {
    throw {TEST SKIPPED} $reason
}

# Text that may be long or binary, fit for a message.
proc shown {text} {
    if {[string length $text] > 600} {
        set text "[string range $text 0 599]... ([string length $text] bytes)"
    }
    regsub -all {[^ -~]} [string map {\r \\r \n \\n \0 \\0} $text] ?
}

proc assert {condition} {
    if {![uplevel 1 [list expr $condition]]} {
        fail "not true: $condition[variables_in $condition]"
    }
}

# The values of the variables that the caller's condition names.
proc variables_in {condition} {
    set values ""
    foreach {- name} [regexp -all -inline {\$(\w+)} $condition] {
        if {![catch {uplevel 2 [list set $name]} value]} {
            append values "\n$name is [shown $value]"
        }
    }
    return $values
}

proc assert_equal {actual expected} {
    if {$actual ne $expected} {
        fail "expected [shown $expected]\n     got [shown $actual]"
    }
}

proc assert_match {actual pattern} {
    if {![string match $pattern $actual]} {
        fail "expected a match of [shown $pattern]\n     got [shown $actual]"
    }
}

proc wait_for {condition {what ""}} {
    set deadline [expr {[clock milliseconds] + $::patience_ms}]
    set pause 1
    while {![uplevel 1 [list expr $condition]]} {
        if {[clock milliseconds] > $deadline} {
            fail "timed out waiting for [expr {$what ne "" ? $what : $condition}]"
        }
        # The event loop runs meanwhile, to send what clients have written.
        after $pause {set ::paused 1}
        vwait ::paused
        set pause [expr {min($pause + 1, 25)}]
    }
}

proc read_file {path} {
    set channel [open $path rb]
    try {read $channel} finally {close $channel}
}

proc write_file {path content} {
    set channel [open $path wb]
    try {puts -nonewline $channel $content} finally {close $channel}
    return $path
}
