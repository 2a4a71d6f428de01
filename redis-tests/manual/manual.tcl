# The reference pages say what the server does.

proc summary_rows {docs} {
    set rows ""
    foreach {name entry} [lsort -stride 2 $docs] {
        if {[dict exists $entry subcommands]} {
            append rows [summary_rows [dict get $entry subcommands]]
        } elseif {![string match *|help $name]} {
            append rows "| `[string toupper [string map {| " "} $name]]` |\
                         [string map {| \\|} [dict get $entry summary]] |\n"
        }
    }
    return $rows
}

proc command_tables {docs} {
    dict for {name entry} $docs {
        dict set groups [dict get $entry group] $name $entry
    }
    join [lmap {group members} [lsort -stride 2 $groups] {
        string cat "\n### Group `$group`\n\n| Command | Summary |\n|---|---|\n" \
            [summary_rows $members]
    }] ""
}

proc play_page {path} {
    set blocks [code_blocks [read_file [source_path $path]] console]
    assert {[llength $blocks] > 0}
    play_transcript [join $blocks \n]
}

foreach page {commands isolation scripts streams users} {
    test "the examples of $page.md" [list play_page docs/$page.md]
}

test "the list of all commands is that of the command table" {
    set path [source_path docs/commands.md]
    regexp {^(.*?\n)(\n### Group .*)$} [read_file $path] -> manual listed
    set tables [command_tables [A COMMAND DOCS]]
    if {[info exists ::env(TXSPACE_UPDATE_DOCS)]} {
        write_file $path $manual$tables
    } elseif {$listed ne $tables} {
        fail "it is out of date; run TXSPACE_UPDATE_DOCS=1 redis-tests/run manual"
    }
    foreach name [A COMMAND LIST FILTERBY PATTERN txspace.*] {
        assert {[regexp "\\m[string toupper $name]\\M" $manual]}
    }
}

test "the commands that Redis has and we lack are all named, and no others" {
    start_redis
    regexp {## Missing commands\n(.*?)\n## } [read_file [source_path docs/compatibility.md]] -> text
    set named [lmap {- name} [regexp -all -inline {`([A-Z][-A-Z_* ]*)`} $text] {
        string tolower [string map {" " |} $name]
    }]
    set ours [A COMMAND LIST]
    set unnamed [lmap name [R COMMAND LIST] {
        set parent [lindex [split $name |] 0]
        set is_named [expr {$parent in $named}]
        foreach pattern $named {
            set is_named [expr {$is_named || [string match $pattern $name]}]
        }
        if {$name in $ours || $is_named} continue
        set name
    }]
    assert_equal $unnamed {}
    assert_equal [lmap name $named {if {$name ni $ours} continue; set name}] {}
}
