# Adding and removing partitions.

source [file join [file dirname [info script]] partitions.tcl]

proc address_of {server} {
    string cat [$server host] : [$server port]
}

# A dictionary from the name of each partition to that field of LIST.
proc listed {field {router server}} {
    concat {*}[lmap row [$router ask TXSPACE.PARTITION LIST] {
        list [dict get $row name] [dict get $row $field]
    }]
}

proc await_rest {{router server}} {
    wait_for {1 ni [dict values [listed moving $router]]} "the move to end"
}

proc add_partition {name {directives {}}} {
    start_server $name $directives
    assert_equal [server ask TXSPACE.PARTITION ADD $name [address_of $name]] OK
    await_rest
}

proc remove_partition {name} {
    assert_equal [server ask TXSPACE.PARTITION REMOVE $name] OK
    await_rest
}

# p1 is removed, and its first batch goes to p2. Each stop is a gate, a moment and a word.
proc stop_removal_at {stops} {
    set last ""
    foreach {gate moment word} $stops {
        $gate shut_at $moment $word
        if {$last eq ""} {
            A send TXSPACE.PARTITION REMOVE p1
        } else {
            $last open
        }
        wait_for {[$gate is_shut]}
        set last $gate
    }
    return $gate
}

proc fill {client count {prefix key}} {
    $client pipeline [lmap n [numbers $count] {list SET $prefix$n $n}]
}

proc assert_filled {client count {prefix key}} {
    assert_equal [$client MGET {*}[lmap n [numbers $count] {string cat $prefix $n}]] \
        [numbers $count]
}

proc numbers {count} {
    for {set n 0} {$n < $count} {incr n} {
        lappend all $n
    }
    return $all
}

# A PARTITIONED space with entries 0, 1, ....
proc fill_parts {space count args} {
    server ask TXSPACE.DEFINE $space PARTITIONED
    server ask TXSPACE.INDEX $space ADD n
    foreach n [numbers $count] {
        [server ask TXSPACE.PARTITION OF $n] ask TXSPACE.WRITE $space $n FIELDS 1 n $n
    }
}

proc count_parts {space args} {
    tcl::mathop::+ {*}[lmap partition $args {$partition ask TXSPACE.COUNT $space}]
}
