# Where two correct servers may differ, and what is compared there instead.

namespace eval rules {
    variable peer_is_7_0 0
    variable peer_is_valkey 0
    variable with_lifetime {SET SETEX PSETEX GETEX EXPIRE PEXPIRE RESTORE}
    variable unordered {
        SMEMBERS 1 SUNION 1 SINTER 1 SDIFF 1 KEYS 1 HKEYS 1 HVALS 1 HGETALL 2
        SCAN 1 SSCAN 1 HSCAN 2 ZSCAN 2
    }
    variable by_chance {SPOP SRANDMEMBER HRANDFIELD ZRANDMEMBER RANDOMKEY DUMP OBJECT MEMORY}
}

proc rules::has {command word} {
    expr {[lsearch -nocase -exact $command $word] > 0}
}

# Whether a key could expire in the middle of the test.
proc rules::has_short_lifetime {command} {
    set name [lindex $command 0]
    set time [lindex $command 2]
    if {$name in {SET GETEX}} {
        set times [lmap at [lsearch -all -regexp $command {(?i)^[EP]X$}] {lindex $command $at+1}]
        return [expr {[lsearch -regexp $times {^[1-9]\d{0,5}$}] >= 0}]
    }
    expr {$name in $rules::with_lifetime && [regexp {^[1-9]\d{0,5}$} $time]}
}

proc rules::timeout_at {command} {
    switch -glob [lindex $command 0] {
        B?MPOP {return 1}
        BL* - BR* - BZ* {expr {[llength $command] - 1}}
        default {return 0}
    }
}

proc rules::waits_long {command} {
    set at [timeout_at $command]
    set timeout [lindex $command $at]
    expr {$at > 0 && $timeout ni {0.001 0.0011 -1} && [regexp {^[-+.\d]|^inf} $timeout]}
}

proc rules::can_wait {command is_last} {
    # After a move, we serve the oldest waiter of either key, and Redis those of the source first.
    if {[regexp {^B.*(MOVE|PUSH)} [lindex $command 0]]} {
        return $is_last
    }
    # A woken command finds any of its keys that has got another type meanwhile, but not in 7.0.
    set keys [llength [lsearch -all -regexp $command {^[a-z]+\d$}]]
    expr {[timeout_at $command] > 0 && (!$rules::peer_is_7_0 || $keys == 1)}
}

# Ranges of names mean something only in the keys whose scores all stay 0.
proc rules::misuses_lexicon {command is_spoilt} {
    set name [lindex $command 0]
    if {[string match *LEX* $name] || [has $command BYLEX]} {
        set source [lindex $command [expr {$name eq "ZRANGESTORE" ? 2 : 1}]]
        return [expr {![string match lexicon? $source]}]
    }
    expr {$is_spoilt && [lsearch $command lexicon?] > 0}
}

# Redis leaves open the order of a set that is not sorted, and of texts with equal weights.
proc rules::sorts_loosely {command} {
    if {![string match SORT* [lindex $command 0]] || ![has $command BY]} {
        return 0
    }
    set pattern [lindex $command [lsearch $command BY]+1]
    expr {[has $command ALPHA] || [string first * $pattern] < 0}
}

proc rules::is_new_since_7_0 {command is_spoilt} {
    switch [lindex $command 0] {
        SCAN - SSCAN - HSCAN - ZSCAN {has $command NOVALUES}
        BITCOUNT - BITPOS {
            # 7.0 looks at the key before the range.
            expr {$is_spoilt || "9223372036854775808" in $command}
        }
        ZRANK - ZREVRANK {expr {[llength $command] > 3}}
        LPOS {string match "*RANK -9223372036854775808*" $command}
        default {return 0}
    }
}

proc rules::differs_in_valkey {command is_spoilt} {
    switch [lindex $command 0] {
        SET {
            # It does not store a value whose deadline has passed, and so has other events.
            regexp -nocase {EXAT \d{1,9}\M|PXAT \d{1,12}\M} $command
        }
        ZRANGE - ZRANGESTORE - ZRANGEBYSCORE - ZREVRANGEBYSCORE - ZRANGEBYLEX - ZREVRANGEBYLEX {
            # In a large sorted set it counts a negative offset from the end.
            regexp -nocase {LIMIT -\d} $command
        }
        LSET - LREM {
            # LSET cuts an index to 32 bits, and LREM refuses a count that it cannot negate.
            regexp {^-?\d{10}} [lindex $command 2]
        }
        SCAN - SSCAN - HSCAN - ZSCAN {
            # It is stricter about cursors and the names of types.
            return $is_spoilt
        }
        BITCOUNT {
            # It may have a start alone.
            expr {[llength $command] == 3}
        }
        default {return 0}
    }
}

# Whether both servers can be expected to give an answer soon, and the same one.
proc rules::is_fair {command is_spoilt} {
    set name [lindex $command 0]
    if {[string match X* $name]} {
        return [is_fair_to_streams $command $is_spoilt]
    }
    if {[string match *RAND* $name] && [regexp {^-\d{5}} [lindex $command 2]]} {
        return 0
    }
    # Redis writes the count of one key into its value.
    if {$name eq "PFCOUNT" && [llength $command] == 2} {
        return 0
    }
    # Redis lets this deadline overflow.
    if {$name eq "RESTORE" && [regexp {^\d{19}} [lindex $command 2]]} {
        return 0
    }
    # And it saturates these the wrong way.
    if {$name eq "BITFIELD" && [regexp {SAT .*SET i\d+ \S+ -\d{19}} [join $command]]} {
        return 0
    }
    if {$rules::peer_is_7_0 && [is_new_since_7_0 $command $is_spoilt]} {
        return 0
    }
    if {$rules::peer_is_valkey && [differs_in_valkey $command $is_spoilt]} {
        return 0
    }
    expr {![has_short_lifetime $command] && ![waits_long $command] &&
          ![misuses_lexicon $command $is_spoilt] &&
          !([sorts_loosely $command] && [has $command STORE])}
}

# Redis's SORT fails on an errno that an earlier command has left. Reading a score clears it, but
# reading a tiny one in the key that is sorted sets it again.
proc rules::lead_ins {command} {
    if {[string match SORT* [lindex $command 0]]} {
        set key [lindex $command 1]
        list [list ZREMRANGEBYSCORE $key (0 1e-300] [list ZREMRANGEBYSCORE $key -1e-300 (0] \
            {ZADD absent XX 0 member}
    } else {
        stream_lead_ins $command
    }
}

# The clocks of the two servers differ, so a relative lifetime is looked at and then made absolute.
proc rules::follow_ups {command} {
    set key [lindex $command 1]
    if {[lindex $command 0] ni $rules::with_lifetime || [llength $command] < 3 ||
        ([lindex $command 0] eq "SET" && [llength $command] == 3)} {
        return {}
    }
    list [list PTTL $key] [list PEXPIREAT $key [pick {4102444800000 4102444800700}] XX]
}

# A reply is its line on the wire, and then its text or its items if it has any.
proc rules::is_aggregate {reply} {
    regexp {^[*~%>]\d} [lindex $reply 0]
}

proc rules::shape {reply} {
    if {[is_aggregate $reply]} {
        return [list [lindex $reply 0] [lmap item [lindex $reply 1] {shape $item}]]
    }
    regsub {^([$:,])[^-].*|^(,).*} [lindex $reply 0] {\1\2}
}

proc rules::sorted {reply width} {
    if {![is_aggregate $reply]} {
        return $reply
    }
    set stride [expr {$width > 1 ? "-stride $width" : ""}]
    list [lindex $reply 0] [lsort {*}$stride [lindex $reply 1]]
}

# Redis 7.0 writes a score with 17 digits. Whether -0 keeps its sign depends on the encoding.
proc rules::with_plain_scores {reply} {
    lassign $reply line content
    if {[is_aggregate $reply]} {
        return [list $line [lmap item $content {with_plain_scores $item}]]
    }
    set kind [string index $line 0]
    set text [if {$kind eq ","} {string range $line 1 end} else {set content}]
    if {$kind in {$ ,} && [regexp {^-?\d+(\.\d+)?(e[-+]\d+)?$} $text] &&
        ($rules::peer_is_7_0 || $text in {0 -0})} {
        return [list $kind [expr {[scan $text %g] + 0.0}]]
    }
    return $reply
}

proc rules::agree_on_scan {command ours theirs} {
    set width [expr \
        {[has $command NOVALUES] ? 1 : [dict get $rules::unordered [lindex $command 0]]}]
    set cursors [list [lindex $ours 1 0 1] [lindex $theirs 1 0 1] \
                     [lindex $command [expr {[lindex $command 0] eq "SCAN" ? 1 : 2}]]]
    if {[lindex $ours 0] ne "*2" || [lindex $theirs 0] ne "*2"} {
        return 0
    }
    expr {$cursors ne {0 0 0} ||
          [sorted [lindex $ours 1 1] $width] eq [sorted [lindex $theirs 1 1] $width]}
}

proc rules::agree_on_time {ours theirs} {
    expr {[regexp {^:\d+ :\d+$} "$ours $theirs"] &&
          abs([string range $ours 1 end] - [string range $theirs 1 end]) < $::patience_ms}
}

proc rules::agree {command ours theirs} {
    set name [lindex $command 0]
    if {$ours eq $theirs} {
        return 1
    }
    # A transaction may not wait for a key that it has locked itself.
    if {[string match "-ERR nobody could *" [lindex $ours 0]]} {
        return [expr {[lindex $theirs 0] in {*-1 _}}]
    }
    if {$name eq "LCS" && [string match "-ERR Insufficient memory*" [lindex $theirs 0]]} {
        return 1
    }
    if {[regexp {^B?Z} $name]} {
        set ours [with_plain_scores $ours]
        set theirs [with_plain_scores $theirs]
    }
    if {[string match *SCAN $name]} {
        return [agree_on_scan $command $ours $theirs]
    } elseif {[string match X* $name]} {
        return [string equal [comparable_stream_reply $command $ours] \
                    [comparable_stream_reply $command $theirs]]
    } elseif {$name in {TTL PTTL}} {
        return [agree_on_time $ours $theirs]
    } elseif {[dict exists $rules::unordered $name] || [regexp {^PUBSUB \w*CHANNELS} $command]} {
        set width [expr {$name eq "HGETALL" ? 2 : 1}]
        return [string equal [sorted $ours $width] [sorted $theirs $width]]
    } elseif {$name in $rules::by_chance} {
        return [string equal [shape $ours] [shape $theirs]]
    } elseif {[sorts_loosely $command]} {
        return [string equal [lindex $ours 0] [lindex $theirs 0]]
    }
    string equal $ours $theirs
}
