# Schedules: one step of a named client on each line. README.md describes the format.

# Plays the lines, with the caller's variables as the kept values.
proc schedule {text} {
    set scope #[expr {[info level] - 1}]
    foreach line [significant_lines $text] {
        if {![regexp {^(\w+): (.+)$} $line -> name step]} {
            fail "not a step: $line"
        }
        if {![info object isa object ::$name]} {
            connect $name
        }
        if {$step eq "close"} {
            ::$name close
        } elseif {[regexp {^<- (.+)$} $step -> pattern]} {
            ::$name step $scope <- $pattern
        } elseif {[regexp {^(.+) -> (.+)$} $step -> command pattern]} {
            ::$name step $scope {*}[command_words $command $scope] -> $pattern
        } else {
            ::$name step $scope {*}[command_words $step $scope]
        }
    }
}

proc significant_lines {text} {
    set lines [lmap line [split $text \n] {string trim $line}]
    lsearch -all -inline -not -regexp $lines {^(#|$)}
}

proc command_words {command scope} {
    lmap word [regexp -all -inline {"(?:[^"\\]|\\.)*"|\S+} $command] {
        if {[string match {"*"} $word]} {
            reply::unquote $word
        } elseif {[regexp {^\$(\w+)$} $word -> name]} {
            uplevel $scope [list set $name]
        } else {
            set word
        }
    }
}

# The name and the steps of each "== name" section of a scenario file.
proc scenarios_in {path} {
    set sections {}
    foreach line [significant_lines [read_file $path]] {
        if {[regexp {^== (.+)$} $line -> name]} {
            lappend sections $name {}
        } else {
            lset sections end [lindex $sections end]$line\n
        }
    }
    return $sections
}

proc play_scenarios {path} {
    foreach {name steps} [scenarios_in $path] {
        test $name [list schedule $steps]
    }
}
