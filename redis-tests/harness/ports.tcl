# Ports that stay free while a server is down, or has yet to start.
#
# Each run of the harness claims a block of ports by listening on the first of them, and hands out
# the rest in turn. All are below the ports that the kernel gives to connections.

namespace eval ports {
    variable block_size 200
    variable block ""
    variable offset 0
}

proc ports::claim_block {} {
    variable block_size
    set count [expr {22000 / $block_size}]
    for {set tries 0} {$tries < $count} {incr tries} {
        set first [expr {10000 + ([pid] + $tries) % $count * $block_size}]
        if {![catch {socket -server {} -myaddr 127.0.0.1 $first}]} {
            return $first
        }
    }
    fail "every block of ports is taken"
}

proc ports::next {} {
    variable block_size
    variable block
    variable offset
    if {$block eq ""} {
        set block [claim_block]
    }
    set offset [expr {$offset % ($block_size - 1) + 1}]
    expr {$block + $offset}
}

proc is_free {port} {
    expr {![catch {close [socket -server {} -myaddr 127.0.0.1 $port]}]}
}

# The first of `count` ports in a row.
proc free_port {{count 1}} {
    set row {}
    for {set tries 0} {$tries < 2 * $ports::block_size} {incr tries} {
        set port [ports::next]
        if {![is_free $port]} continue
        if {[lindex $row end] ne $port - 1} {
            set row {}
        }
        if {[llength [lappend row $port]] == $count} {
            return [lindex $row 0]
        }
    }
    fail "no port is free"
}
