# Crashes, pauses, restarts and changes of members, under load.

source [file join [file dirname [info script]] support faults.tcl]

proc start_hasty_group {size} {
    found_group [lmap - [lrepeat $size -] {new_node {raft-election-timeout 200}}]
}

test "three nodes keep their promises" {
    survive [start_hasty_group 3] {
        kill_leader pause_leader strand_leader leave_behind hand_over replace stop_leader kill_all
    }
}

test "five nodes keep their promises with two lost at a time" {
    if {[info exists ::env(TXSPACE_FAULTS)]} {
        set more {strand_leader leave_behind hand_over replace stop_leader kill_all}
    }
    survive [start_hasty_group 5] [lappend more kill_leader pause_leader]
}
