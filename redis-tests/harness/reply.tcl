# Replies, and the patterns that describe them. A reply is a pair of a kind and a value: nil, text,
# error, closed, or array with a list of replies. RESP3's maps, sets and pushes are arrays too.

namespace eval reply {}

# The reply as a test sees it: text, "nil", "-CODE message", or a list of these.
proc reply::plain {reply} {
    lassign $reply kind value
    switch $kind {
        text {return $value}
        error {return -$value}
        array {lmap item $value {plain $item}}
        default {return $kind}
    }
}

# The reply as a pattern would spell it.
proc reply::spell {reply} {
    lassign $reply kind value
    if {$kind eq "array"} {
        return "\[[join [lmap item $value {spell $item}]]\]"
    }
    if {$kind eq "text" && [regexp {^$|^nil$|[][\s]} $value]} {
        return \"$value\"
    }
    plain $reply
}

proc reply::unquote {quoted} {
    subst -nocommands -novariables [string range $quoted 1 end-1]
}

# A parsed pattern is a pair: array and its patterns, exact and a text, or word and the word.
proc reply::parse {pattern} {
    if {[regexp {^(-[A-Z]+ |~)} $pattern]} {
        return [list word $pattern]
    }
    set outer {}
    set items {}
    foreach token [regexp -all -inline {[][]|"(?:[^"\\]|\\.)*"|[^][\s]+} $pattern] {
        if {$token eq "\["} {
            lappend outer $items
            set items {}
        } elseif {$token eq "\]" && [llength $outer]} {
            set items [list {*}[lindex $outer end] [list array $items]]
            set outer [lrange $outer 0 end-1]
        } elseif {[string match {"*"} $token]} {
            lappend items [list exact [unquote $token]]
        } else {
            lappend items [list word $token]
        }
    }
    if {[llength $outer] || [llength $items] != 1} {
        fail "not one reply pattern: $pattern\nwrite an array as \[a b\] and text as \"a b\""
    }
    lindex $items 0
}

# `scope` is the level of the test's variables, which patterns read and set.
proc reply::matches {pattern reply scope} {
    lassign $pattern form wanted
    lassign $reply kind value
    if {$form eq "word"} {
        return [matches_word $wanted $reply $scope]
    }
    if {$form eq "exact"} {
        return [expr {$kind eq "text" && $value eq $wanted}]
    }
    if {$kind ne "array" || [llength $value] != [llength $wanted]} {
        return 0
    }
    foreach part $wanted item $value {
        if {![matches $part $item $scope]} {
            return 0
        }
    }
    return 1
}

proc reply::matches_word {word reply scope} {
    lassign $reply kind value
    if {[regexp {^-([A-Z]+)(?: (.*))?$} $word -> code message]} {
        set glob "$code [expr {$message eq "" ? "*" : $message}]"
        return [expr {$kind eq "error" && ($value eq $code || [string match $glob $value])}]
    }
    if {$word in {nil closed} || $kind ni {text array}} {
        return [expr {$word eq $kind && $kind ne "error"}]
    }
    if {[regexp {^(@|\$|>\$)(\w+)$} $word -> sign name]} {
        upvar $scope $name kept
        set actual [plain $reply]
        switch $sign {
            @ {set kept $actual}
            $ {return [string equal $actual $kept]}
            default {return [expr {[string is entier -strict $actual] && $actual > $kept}]}
        }
        return 1
    }
    if {$word eq "*" || $kind eq "array"} {
        return [string equal $word *]
    }
    if {[string index $word 0] eq "~"} {
        return [string match [string range $word 1 end] $value]
    }
    string equal $word $value
}
