# The values that streams.txt names, and where correct servers may differ about streams.

namespace eval pool {
    variable stream_clock 0
}

foreach {name choices} {
    capped   {capped0}
    journal  {journal0}
    group    {g0 g0 g0 g1}
    consumer {c0 c1 c2}
    field    {f0 f0 f1 300 ""}
    idle     {0 0 -1 10000000}
    length   {0 1 3 5 8 12 20 40}
} {
    interp alias {} pool::$name {} pick $choices
}

proc pool::new_id {} {
    return [incr pool::stream_clock [one_in 3]]-[pick {* * * * 1 2 300}]
}

# Mostly one that was made lately.
proc pool::id {} {
    if {[one_in 20]} {
        return [pick {0 0-0 0-1 1- 1-2-3 01-+1 5--0 - + 18446744073709551616}]
    }
    return [expr {max(0, $pool::stream_clock - [below 12])}][pick {"" -0 -0 -1}]
}

proc pool::id_bound {} {
    if {[one_in 3]} {pick {- + - + (- (0-0}} else {return [pick {"" "" (}][id]}
}

proc rules::is_fair_to_streams {command is_spoilt} {
    set name [lindex $command 0]
    set is_special [regexp {capped|journal} $command]
    if {$is_spoilt && ($is_special || $rules::peer_is_7_0 || [has $command BLOCK])} {
        return 0
    }
    switch -glob $name {
        XADD {expr {"*" ni $command}}
        XSETID {
            # Redis 7.0 lets the last id fall below a deleted one.
            expr {!$rules::peer_is_7_0}
        }
        XREAD* {expr {"+" ni $command}}
        X*CLAIM - XPENDING {expr {![regexp {^[1-9]\d{0,5}$} [lindex $command 4]]}}
        default {return 1}
    }
}

# Redis 7.0 makes a consumer only when it gives it something.
proc rules::stream_lead_ins {command} {
    lassign $command name key group consumer
    if {!$rules::peer_is_7_0 || ![regexp {CLAIM|READGROUP} $name]} {
        return {}
    }
    set keys [list $key]
    if {$name eq "XREADGROUP"} {
        set keys [lsearch -all -inline -regexp [lrange $command 4 end] {^[a-z]+\d$}]
    }
    lmap key $keys {list XGROUP CREATECONSUMER $key $group $consumer}
}

# Leaves out the fields with those names, at any depth, and hides what looks like a Unix time.
proc rules::without_fields {reply names} {
    if {![is_aggregate $reply]} {
        return [regsub {^:1\d{12}$} $reply time]
    }
    set kept {}
    set is_skipped 0
    foreach item [lindex $reply 1] {
        set is_name [expr {!$is_skipped && [lindex $item 1] in $names}]
        if {!$is_name && !$is_skipped} {
            lappend kept [without_fields $item $names]
        }
        set is_skipped $is_name
    }
    list [string index [lindex $reply 0] 0] $kept
}

proc rules::comparable_stream_reply {command reply} {
    if {[lindex $command 0] eq "XPENDING" && [llength $command] > 3 && [is_aggregate $reply]} {
        return [list [lindex $reply 0] [lmap row [lindex $reply 1] {lreplace [lindex $row 1] 2 2}]]
    }
    if {[lindex $command 0] ne "XINFO"} {
        return $reply
    }
    set names {radix-tree-nodes idle inactive seen-time active-time}
    if {![string match capped? [lindex $command 2]]} {
        lappend names radix-tree-keys
    }
    if {![string match journal? [lindex $command 2]]} {
        lappend names entries-read lag
    }
    without_fields $reply $names
}
