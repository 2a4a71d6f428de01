# Rounds of random scripts, for a run with Valkey as the peer.

namespace eval scripts {
    variable folder [file dirname [info script]]
    variable parts {}
    foreach line [regexp -all -inline -line {^[^#\n].*} [read_file $folder/scripts.txt]] {
        if {![regexp {^\[(\w+)\]$} $line -> name]} {
            dict lappend parts $name $line
        }
    }

    # Tells what the script sees, which the conversion back to a reply could hide. It leaves out a
    # mark that Redis puts on errors for its own statistics.
    variable show [string map {\n " "} {local function show(...)
        local texts = {}
        for i = 1, select('#', ...) do
            local value = select(i, ...)
            local kind, inner = type(value), {}
            if kind == 'table' then
                value.ignore_error_stats_update = nil
                for key, item in pairs(value) do inner[#inner + 1] = show(key, item) end
                table.sort(inner)
            elseif kind ~= 'function' then
                inner[1] = tostring(value)
            end
            texts[i] = kind .. '(' .. table.concat(inner, ' ') .. ')'
        end
        return table.concat(texts, ',')
    end}]

    # Where Valkey has reworded an error of Redis's.
    variable rewordings {
        "Unknown command called" "Unknown Redis command called"
        "Wrong number of args calling command" "Wrong number of args calling Redis command"
        "This Valkey command" "This Redis command"
        "Command arguments must" "Lua redis lib command arguments must"
        "argument for this call" "argument for this redis lib call"
        "server.log()" "redis.log()"
        "server.setresp()" "redis.setresp()"
        "server.acl_check_cmd()" "redis.acl_check_cmd()"
    }
}

proc scripts::expand {text} {
    while {[regexp -indices {<(\w+)>} $text whole name]} {
        set choices [dict get $scripts::parts [string range $text {*}$name]]
        set text [string replace $text {*}$whole [pick $choices]]
    }
    return $text
}

proc scripts::in_words_of_redis {reply} {
    lassign $reply line content
    if {[rules::is_aggregate $reply]} {
        return [list $line [lmap item $content {in_words_of_redis $item}]]
    } elseif {[regexp {^\$\d} $line]} {
        set content [string map $scripts::rewordings $content]
        return [list \$[string length $content] $content]
    }
    lreplace $reply 0 0 [string map $scripts::rewordings $line]
}

# The reply to each request is judged by the rules of its command.
proc scripts::compare {requests commands} {
    main send $requests
    foreach command $commands {
        main check $command [main ours next] [in_words_of_redis [main theirs next]]
    }
}

# Sends each of Redis's commands through a script, but for XINFO, whose maps lose their order there.
proc scripts::relayed {} {
    set commands [rounds::batch 40 ^SPOP|^XINFO]
    set relay {redis.setresp(<protocol>) return redis.pcall(unpack(ARGV))}
    compare [lmap command $commands {list EVAL [expand $relay] 0 {*}$command}] $commands
}

proc scripts::invented {} {
    set requests {}
    set commands {}
    while {[llength $requests] < 60} {
        set name [pick {EVAL EVAL EVAL EVAL_RO}]
        set script [expand <script>]
        lappend commands [list $name $script]
        if {[string match *show* $script]} {
            set script "$scripts::show $script"
        }
        lappend requests [list $name $script 2 text items [pool::member]]
    }
    compare $requests $commands
}

proc scripts::libraries {} {
    set command [list EVAL [read_file $scripts::folder/libraries.lua] 0 [below 1000000] 150]
    lassign [lmap side {ours theirs} {main $side ask {*}$command}] ours theirs
    assert_equal [list [lindex $ours 0] [lindex $theirs 0]] {*150 *150}
    foreach our_line [lindex $ours 1] their_line [lindex $theirs 1] {
        assert_equal [lindex $our_line 1] [lindex $their_line 1]
    }
}

proc scripts::run {seed rounds} {
    expr {srand($seed)}
    rounds::collect_payloads
    rounds::connect_twins
    for {set round 1} {$round <= $rounds} {incr round} {
        try {
            relayed
            invented
            libraries
            rounds::compare_events
        } trap {TEST FAILED} problem {
            fail "seed $seed, round $round\n$problem"
        }
    }
    rounds::restart
}
