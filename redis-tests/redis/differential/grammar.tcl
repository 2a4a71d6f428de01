# Turns the lines of commands.txt into random commands.

namespace eval grammar {}

# A node is a kind and a value: word, pool, or choice, optional, few or many with a list of
# alternatives, each of which is a list of nodes.
proc grammar::parse {line} {
    set tokens [regexp -all -inline {[][(|]|\)(?:\.\.\.|\*\*\*)?|[^][()|\s]+} $line]
    lappend tokens )
    parse_group tokens
}

proc grammar::parse_group {tokens_name} {
    upvar $tokens_name tokens
    set kinds {) choice ] optional )... few )*** many}
    set alternatives {}
    set nodes {}
    while 1 {
        set tokens [lassign $tokens token]
        if {[dict exists $kinds $token]} {
            return [list [dict get $kinds $token] [lappend alternatives $nodes]]
        } elseif {$token eq "|"} {
            lappend alternatives $nodes
            set nodes {}
        } elseif {$token in {( [}} {
            lappend nodes [parse_group tokens]
        } elseif {[regexp {^<(\w+)>$} $token -> name]} {
            lappend nodes [list pool ::pool::$name[expr {$name in $::pool::types ? "-key" : ""}]]
        } else {
            lappend nodes [list word $token]
        }
    }
}

proc grammar::load {path} {
    lmap line [regexp -all -inline -line {^[^#\n].*} [read_file $path]] {parse $line}
}

proc grammar::expand_into {words_name node} {
    upvar $words_name words
    lassign $node kind alternatives
    set times [switch $kind {
        choice {expr 1}
        optional {below 2}
        few {expr {1 + [below 3]}}
        many {expr {1 + [below [expr {$::pool::is_large ? 400 : 6}]]}}
    }]
    while {[incr times -1] >= 0} {
        foreach part [pick $alternatives] {
            switch [lindex $part 0] {
                word {lappend words [lindex $part 1]}
                pool {lappend words [[lindex $part 1]]}
                default {expand_into words $part}
            }
        }
    }
}

proc grammar::expand {node} {
    set words {}
    expand_into words $node
    return $words
}

# Drops, adds, replaces or swaps an argument, to reach the errors and the order of their checks.
proc grammar::spoil {command} {
    set at [expr {1 + [below [llength $command]]}]
    switch [below 5] {
        0 {lreplace $command $at $at}
        1 {lrange $command 0 $at-1}
        2 {linsert $command $at [pool::anything]}
        3 {lreplace $command $at $at [pool::anything]}
        4 {lreplace $command $at $at+1 {*}[lreverse [lrange $command $at $at+1]]}
    }
}
