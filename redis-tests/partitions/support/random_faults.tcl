# Injures routers and partitions while programs/bank works them. TXSPACE_FAULTS sets the number of
# faults in a test, and TXSPACE_SEED their order.

source [file join [file dirname [info script]] moves.tcl]
source [source_path redis-tests/cluster/support/faults.tcl]

# The partitions are in ::members. p3 is a group if the build has them, and is never removed.
proc open_bank {weather router_directives} {
    set seed [setting TXSPACE_SEED 1]
    expr {srand($seed)}
    set ::members [start_servers 2]
    if {[catch skip_without_replication]} {
        dict set ::members p3 [start_server p3]
    } elseif {$weather eq "calm"} {
        dict set ::members p3 [start_group]
    } else {
        dict set ::members p3 \
            [found_group [lmap - {1 2 3} {new_node {raft-election-timeout 200}}]]
    }
    set ::routers [lmap name {server second third} {
        start_router $name $::members $router_directives
    }]
    lassign {3 {} 0 0} ::last_partition ::leaver ::moves ::witness_round
    # Ballast for the moves. On a busy machine a partition may seem to be out of reach.
    set pairs [concat {*}[lmap n [numbers 3000] {list key$n $n}]]
    wait_for {![catch {server ask MSET {*}$pairs}]} "the first keys"
    set ::witness [Process new [build_path bank] $seed $weather \
                       {*}[lmap router $::routers {$router port}]]
    await_service
}

proc all_nodes {} {
    concat {*}[dict values $::members]
}

# Runs the script, and adds all logs to its failure.
proc with_logs {what script} {
    try {
        uplevel 1 $script
    } on error problem {
        set logs [lmap process [list {*}$::routers {*}[all_nodes] $::witness] {
            set lines [lrange [split [$process output] \n] end-40 end]
            string cat "$process:\n" [join $lines \n]
        }]
        fail "$what: $problem\n[join $logs \n]"
    }
}

proc close_bank {summary} {
    with_logs "in the end" {
        await_move
        await_service
        $::witness write check\n
        $::witness wait
        set verdict [lindex [split [string trim [$::witness output]] \n] end]
        assert_match $verdict "sound: *"
        assert_filled A 3000
        foreach nodes [dict values $::members] {
            set leader [leader_of $nodes]
            await_no_transactions $leader
            wait_for {[$leader ask TXSPACE.LOCKS] eq ""} "$leader to have no lock"
        }
    }
    # A leader that is stopped after its followers may be left with commits in doubt.
    each [dict get $::members p3] kill
    if {$::suite::verbose} {
        puts "$summary; $::moves moves; $verdict"
    }
}

proc is_moving {} {
    expr {[catch {listed moving} moving] || 1 in [dict values $moving]}
}

# A request that is refused, or gets no reply, may come too soon after a fault.
proc change_partitions {args} {
    wait_for {![catch {server ask TXSPACE.PARTITION {*}$args}] ||
              ![catch {listed moving} moving] && 1 in [dict values $moving]} $args
    incr ::moves
}

proc begin_adding {} {
    set name p[incr ::last_partition]
    dict set ::members $name [start_server $name]
    change_partitions ADD $name [address_of $name]
}

proc begin_removing {name} {
    set ::leaver $name
    $::witness write removal\n
    change_partitions REMOVE $name
}

proc await_move {} {
    wait_for {![is_moving]} "the move to end"
    if {$::leaver ne ""} {
        assert {![dict exists [listed slots] $::leaver]}
        $::leaver stop
        dict unset ::members $::leaver
        set ::leaver ""
        $::witness write removal\n
    }
}

proc begin_any_move {} {
    await_move
    if {[dict size $::members] < 4} {
        begin_adding
    } else {
        begin_removing [pick [without [dict keys $::members] p3]]
    }
}

proc let_pass {most_ms} {
    after [expr {int(rand() * $most_ms)}]
}

# Whom a fault strikes.
namespace eval victims {
    proc router {} {
        pick $::routers
    }

    proc partition {} {
        pick [dict values [dict remove $::members p3]]
    }

    proc leader {} {
        leader_of [dict get $::members p3]
    }

    proc router_and_partition {} {
        list [router] [[pick {partition leader}]]
    }

    proc routers {} {
        return $::routers
    }

    proc everybody {} {
        concat $::routers [all_nodes]
    }
}

namespace eval injury {
    # The status is 1 if a leader's last commits were still in doubt.
    proc stop {victims} {
        each $victims signal TERM
        foreach victim $victims {
            set status [$victim wait]
            assert {$status == 0 || $status == 1 && $victim in [dict get $::members p3]}
        }
        each [lreverse $victims] start
    }

    proc kill {victims} {
        each $victims signal KILL
        each $victims kill
        let_pass [pick {50 50 800}]
        each [lreverse $victims] start
    }

    # Some pauses outlast partition-timeout, and a few the patience with a silent router.
    proc pause {victims} {
        each $victims signal STOP
        let_pass [pick {200 200 1000 1000 1000 3000}]
        each $victims signal CONT
    }

    # What was sent to them meanwhile is lost, and others have piled up behind them.
    proc pause_and_kill {victims} {
        each $victims signal STOP
        let_pass 300
        kill $victims
    }
}

# Goes through `faults` once, and then picks at random. A move begins before every other fault.
proc survive_in_partitions {faults} {
    open_bank rough {partition-timeout 600}
    set in_moves 0
    for {set count 0} {$count < [setting TXSPACE_FAULTS [llength $faults]]} {incr count} {
        lassign [expr {$count < [llength $faults] ? [lindex $faults $count] : [list \
            [pick {kill kill pause pause pause_and_kill stop}] \
            [pick {router router router partition partition partition leader leader
                   router_and_partition router_and_partition routers everybody}]]}] injury whom
        with_logs "fault [expr {$count + 1}], $injury $whom" {
            if {$count % 2 == 1 && ![is_moving]} {
                begin_any_move
            }
            if {rand() < 0.3} {
                catch {[pick [all_nodes]] ask BGSAVE}
            }
            let_pass 150
            incr in_moves [is_moving]
            injury::$injury [victims::$whom]
            await_service
        }
    }
    close_bank "$count faults, $in_moves of them in a move"
}
