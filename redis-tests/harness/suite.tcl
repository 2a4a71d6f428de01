# Finds the tests, runs each with nothing left over from the one before, and counts.

namespace eval suite {
    variable directory [file dirname [file dirname [file normalize [info script]]]]
    variable root [file dirname $directory]
    variable build [file join $root build]
    variable server_program ""
    variable only *
    variable verbose 0
    variable counts {passed 0 failed 0 skipped 0}
    variable scratch
    variable scratch_names 0
    variable usage "usage: redis-tests/run ?--build DIR? ?--only GLOB? ?--server PROGRAM?\
                    ?--verbose? ?FILE ...?"
}

# test name ?directives? body
proc test {name args} {
    if {![string match $suite::only $name]} {
        return
    }
    set body [lindex $args end]
    if {[llength $args] > 1} {
        set body "[list start_server server [lindex $args 0]]; $body"
    }
    set outcome [suite::attempt [list apply [list {} $body]]]
    foreach server [info class instances Server] {
        lappend outcome {*}[suite::attempt [list $server finish]]
    }
    suite::clean_up
    suite::record $name $outcome
}

# A path that is not in use, and is deleted with all under it when the test ends.
proc scratch_path {name} {
    file join $suite::scratch [incr suite::scratch_names]-$name
}

proc build_path {name} {
    file join $suite::build $name
}

proc source_path {name} {
    file join $suite::root $name
}

# Returns nothing if the script succeeds, and otherwise "failed" or "skipped" and the reason.
proc suite::attempt {script} {
    try {
        uplevel #0 $script
        return {}
    } trap {TEST SKIPPED} reason {
        list skipped $reason
    } trap {TEST FAILED} {problem details} {
        regexp {\(lambda term .*?" (line \d+?)\)} [dict get $details -errorinfo] -> line
        list failed [expr {[info exists line] ? "$line of the test: $problem" : $problem}]
    } on error {- details} {
        list failed [dict get $details -errorinfo]
    }
}

proc suite::clean_up {} {
    variable scratch
    foreach class {Client Server Process Relay} {
        foreach object [info class instances ::$class] {
            $object destroy
        }
    }
    file delete -force {*}[glob -nocomplain -directory $scratch *]
}

proc suite::record {name outcome} {
    variable counts
    variable verbose
    set verdict passed
    if {[llength $outcome]} {
        set verdict [expr {[dict exists $outcome failed] ? "failed" : "skipped"}]
    }
    dict incr counts $verdict
    if {$verbose || $verdict ne "passed"} {
        puts "[string toupper $verdict] $name"
    }
    foreach {- reason} $outcome {
        puts "    [string map {\n "\n    "} $reason]"
    }
}

# Takes the options, and returns the files to run.
proc suite::parse_arguments {arguments} {
    variable directory
    set files {}
    while {[llength $arguments]} {
        set arguments [lassign $arguments word]
        switch -glob -- $word {
            --build {set arguments [lassign $arguments ::suite::build]}
            --only {set arguments [lassign $arguments ::suite::only]}
            --server {set arguments [lassign $arguments ::suite::server_program]}
            --verbose {set ::suite::verbose 1}
            -* {throw USAGE "unknown option $word"}
            default {lappend files [find_file $word]}
        }
    }
    if {[llength $files]} {
        return $files
    }
    set subjects durability,manual,partitions,redis,scripts,server,spaces,tooling,transactions
    lsort [glob -directory $directory scenarios/*.txt "{$subjects}/*.tcl"]
}

proc suite::find_file {name} {
    variable directory
    set in_folders [lsort [glob -nocomplain -directory $directory */$name.tcl]]
    set in_folders [lsearch -all -inline -not $in_folders $directory/harness/*]
    foreach path [list $name $directory/$name.tcl {*}$in_folders $directory/scenarios/$name.txt] {
        if {[file isfile $path]} {
            return [file normalize $path]
        }
    }
    throw USAGE "no test file $name"
}

proc suite::run_file {path} {
    # As Latin-1, text in a test is the very bytes that go over the wire.
    set load [expr {[string match *.txt $path] ? "play_scenarios" : "source -encoding iso8859-1"}]
    set outcome [attempt [list {*}$load $path]]
    if {[llength $outcome]} {
        clean_up
        record [file tail $path] $outcome
    }
}

proc suite::main {arguments} {
    variable build
    variable counts
    variable scratch
    variable server_program
    try {
        set files [parse_arguments $arguments]
    } trap USAGE problem {
        puts stderr "$problem\n$::suite::usage"
        return 2
    }
    set build [file normalize $build]
    append ::env(PATH) :[build_path peer]
    if {$server_program eq ""} {
        set server_program [build_path txspace-server]
    }
    set scratch [exec mktemp -d -t txspace-test.XXXXXX]
    foreach path $files {
        run_file $path
    }
    file delete -force $scratch
    dict with counts {}
    puts "$passed passed, $failed failed[expr {$skipped ? ", $skipped skipped" : ""}]"
    expr {$failed > 0 || $passed + $skipped == 0}
}
