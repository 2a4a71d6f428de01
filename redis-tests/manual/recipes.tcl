# Each section of docs/queues.md that shows an exchange is played on a new server.

proc play_recipe {text} {
    set kept [play_transcript $text]
    if {[dict exists $kept <greater>]} {
        assert {[dict get $kept <greater>] > [dict get $kept <token>]}
    }
}

set page [read_file [source_path docs/queues.md]]
set played 0
foreach section [split [string map [list "\n## " \0] $page] \0] {
    set blocks [code_blocks $section console]
    if {[llength $blocks]} {
        test [lindex [split $section \n] 0] [list play_recipe [join $blocks \n]]
        incr played
    }
}
assert {$played >= 7}
