# Partitions and routers. A partition is a server, or a list of a group's nodes.

# With the three partitions of start_partitions, a key with one of these tags is in p1, p2 or p3.
#     {b} p1     {c} p2     {a} p3

if {[info object isa class Routing]} {
    return
}

oo::class create Routing {
    method launch {args} {
        set usual $::suite::server_program
        set ::suite::server_program [build_path txspace-router]
        try {next {*}$args} finally {set ::suite::server_program $usual}
    }
}

# The value of `partition` for a dictionary from names to partitions.
proc partition_list {partitions} {
    join [lmap {name nodes} $partitions {
        list $name {*}[lmap node $nodes {string cat [$node host] : [$node port]}]
    }] ,
}

# A router that is not started.
proc new_router {name partitions {directives {}}} {
    Server create ::$name [dict merge [list partition [partition_list $partitions]] $directives]
    oo::objdefine ::$name mixin Routing
    return ::$name
}

proc start_router {name partitions {directives {}}} {
    [new_router $name $partitions $directives] start
    return ::$name
}

# Starts the servers p1, p2, ..., and returns the dictionary for a router.
proc start_servers {{count 3} {directives {}}} {
    for {set number 1} {$number <= $count} {incr number} {
        dict set partitions p$number [start_server p$number $directives]
    }
    return $partitions
}

# The same, with a router that is called `server`, so that the clients A to Z are its clients.
proc start_partitions {{router_directives {}} {directives {}} {count 3}} {
    set partitions [start_servers $count $directives]
    start_router server $partitions $router_directives
    # The router holds its first clients only for that long, which a first start may outlast.
    if {[dict exists $router_directives partition-timeout]} {
        wait_for {![catch {server ask TXSPACE.PARTITION OF key}]} "the first start"
    }
    return $partitions
}

# Begins a transaction with its commit point in the partition of `key`, and returns its id.
proc begin_at {client key args} {
    lindex [$client pipeline [list [list TXSPACE.BEGIN {*}$args] [list TYPE $key.unused]]] 0
}

proc await_no_transactions {args} {
    foreach partition $args {
        wait_for {![catch {$partition ask TXSPACE.TXNS} open] && $open eq ""} \
            "$partition to have no transaction"
    }
}

proc attempts_of {client space id} {
    dict get [lindex [$client TXSPACE.READ $space ID $id WITHMETA] 2] attempts
}

# A relay that stops at a chosen request: nothing more passes until it is opened.
oo::class create Gate {
    superclass Relay
    variable channels pattern moment armed is_shut held

    constructor {its_server} {
        next $its_server "" ""
        lassign {"" "" 0 {}} pattern armed is_shut held
    }

    # Shuts `before` the request with that word reaches the server, or `after` it has run.
    method shut_at {its_moment word} {
        set moment $its_moment
        set pattern "*\r\n$word\r\n*"
    }

    method is_shut {} {
        return $is_shut
    }

    # Opens it, but what it has held is lost with all its connections.
    method cut {} {
        my Close {*}$channels
        my open
    }

    method open {} {
        set is_shut 0
        dict for {to bytes} $held {
            catch {puts -nonewline $to $bytes}
        }
        set held {}
    }

    method Forward {from to bytes} {
        if {$pattern ne "" && [string match $pattern $bytes]} {
            set pattern ""
            if {$moment eq "before"} {set is_shut 1} else {set armed $to}
        } elseif {$from eq $armed && [regexp {\+OK\r\n|:1\r\n} $bytes]} {
            set armed ""
            set is_shut 1
        }
        if {$is_shut} {
            dict append held $to $bytes
        } else {
            next $from $to $bytes
        }
    }

    method Close {args} {
        set held [dict remove $held {*}$args]
        next {*}$args
    }
}

# Runs the body with a gate in front of each of three partitions: g1, g2 and g3. Only the router
# `server` goes through them.
proc with_gates {body} {
    uplevel 1 [list set partitions [start_servers]]
    try {
        foreach number {1 2 3} {
            dict set gates p$number [Gate create ::g$number ::p$number]
        }
        start_router server $gates
        uplevel 1 $body
    } finally {
        foreach gate [info class instances Gate] {
            $gate destroy
        }
    }
}
