# Links in the manual lead to files and headings that exist, and the README leads to every page.

proc pages {} {
    glob -directory [source_path .] README.md docs/*.md redis-tests/README.md clients/*/README.md
}

proc prose_of {page} {
    regsub -all {```.*?```} [read_file $page] ""
}

# Those within the project.
proc links_of {page} {
    lmap {- link} [regexp -all -inline {\]\((?!https?:)([^)\s]+)\)} [prose_of $page]] {set link}
}

# As GitHub makes them.
proc anchors_of {page} {
    lmap {- heading} [regexp -all -inline -line {^#+ (.*)$} [prose_of $page]] {
        string map {" " -} [regsub -all {[^-\w ]} [string tolower $heading] ""]
    }
}

test "every link leads somewhere" {
    set broken {}
    set count 0
    foreach page [pages] {
        foreach link [links_of $page] {
            incr count
            lassign [split $link #] path anchor
            set target [expr {$path eq "" ? $page : [file join [file dirname $page] $path]}]
            if {![file exists $target] || ($anchor ne "" && $anchor ni [anchors_of $target])} {
                lappend broken "[file tail $page]: $link"
            }
        }
    }
    assert_equal $broken {}
    assert {$count > 50}
}

test "the README links to every page of the manual" {
    set linked [links_of [source_path README.md]]
    set unlinked [lmap page [glob -tails -directory [source_path .] docs/*.md] {
        if {$page in $linked} continue
        set page
    }]
    assert_equal $unlinked {}
}
