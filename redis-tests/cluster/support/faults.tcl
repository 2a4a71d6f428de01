# Injures a group while programs/witness.c works it. TXSPACE_FAULTS sets the number of faults in a
# test, and TXSPACE_SEED their order.

source [file join [file dirname [info script]] group.tcl]

proc setting {name default} {
    expr {[info exists ::env($name)] ? $::env($name) : $default}
}

proc pick {items} {
    lindex $items [expr {int(rand() * [llength $items])}]
}

# Returns once all kinds of client have been served again.
proc await_service {} {
    $::witness write served?\n
    incr ::witness_round
    wait_for {[string match "*served $::witness_round\n*" [$::witness output]] ||
              ![$::witness running]} "the group to serve"
    assert {[$::witness running]}
}

# The largest minority that has `first` in it.
proc minority {nodes first} {
    set chosen [list $first]
    while {[llength $chosen] < [llength $nodes] / 2} {
        lappend chosen [pick [without $nodes {*}$chosen]]
    }
    return $chosen
}

proc each {nodes args} {
    foreach node $nodes {
        $node {*}$args
    }
}

namespace eval fault {}

proc fault::kill_leader {nodes} {
    set victims [minority $nodes [leader_of $nodes]]
    each $victims kill
    await_service
    each $victims start
}

proc fault::pause_leader {nodes} {
    set victims [minority $nodes [leader_of $nodes]]
    each $victims signal STOP
    try {await_service} finally {each $victims signal CONT}
}

# The leader is left with commits that nobody else has, has to undo them, and then leads again.
proc fault::strand_leader {nodes} {
    set leader [leader_of $nodes]
    set others [without $nodes $leader]
    each $others kill
    wait_for {![$leader leads]}
    $leader signal STOP
    each $others start
    try {await_service} finally {$leader signal CONT}
    ::hand_over $nodes $leader
}

# The others drop the log that it lacks, so it needs a snapshot.
proc fault::leave_behind {nodes} {
    set victim [pick [without $nodes [leader_of $nodes]]]
    $victim kill
    foreach round {1 2} {
        await_service
        foreach node [without $nodes $victim] {
            catch {$node ask SAVE}
        }
    }
    $victim start
}

proc fault::kill_all {nodes} {
    each $nodes ask BGSAVE
    each $nodes signal KILL
    each $nodes kill
    each $nodes start
}

proc fault::stop_leader {nodes} {
    set leader [leader_of $nodes]
    $leader signal TERM
    # It is 1 if the last commits were still in doubt.
    assert {[$leader wait] in {0 1}}
    $leader start
}

proc fault::hand_over {nodes} {
    ::hand_over $nodes [pick [without $nodes [leader_of $nodes]]]
}

proc fault::replace {nodes} {
    set victim [pick $nodes]
    set others [without $nodes $victim]
    $victim kill
    $victim wipe
    remove_member $others $victim
    add_member $others $victim
}

# Goes through `kinds` once, and then picks among them.
proc survive {nodes kinds} {
    expr {srand([setting TXSPACE_SEED 1])}
    set ::witness [Process new [build_path witness] \
                       {*}[concat {*}[lmap node $nodes {list [$node host] [$node port]}]]]
    set ::witness_round 0
    await_service
    for {set count 0} {$count < [setting TXSPACE_FAULTS [llength $kinds]]} {incr count} {
        set kind [expr {$count < [llength $kinds] ? [lindex $kinds $count] : [pick $kinds]}]
        try {
            fault::$kind $nodes
            await_service
        } on error problem {
            set logs [lmap process [list $::witness {*}$nodes] {$process output}]
            fail "fault [incr count], $kind: $problem\n[join $logs \n]"
        }
    }
    $::witness write check\n
    $::witness wait
    assert_match [lindex [split [string trim [$::witness output]] \n] end] "sound: *"
    if {$::suite::verbose} {
        puts "$count faults; [lindex [split [string trim [$::witness output]] \n] end]"
    }
    await_equal $nodes
}
