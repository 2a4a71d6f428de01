# Which locks wait for which: on a key, on an entry, and between a space and its entries.

set modes {SHARED UPGRADABLE EXCLUSIVE}
set compatible {{SHARED SHARED} {SHARED UPGRADABLE} {UPGRADABLE SHARED}}
set read_modifier {
    SHARED REPEATABLE_READ  UPGRADABLE UPGRADABLE_READ  EXCLUSIVE EXCLUSIVE_READ_LOCK
}

set ways {
    "a key"            {TXSPACE.LOCK k $mode}
    "a key, by GET"    {GET k}
    "a space"          {TXSPACE.LOCK s $mode}
    "an entry"         {TXSPACE.LOCK s $mode ID 1}
    "an entry, by READ" {TXSPACE.READ s WHERE v = 1}
    "an absent entry"  {TXSPACE.READ s ID 2 COUNT 1}
}

proc locking_steps {client way mode} {
    return "$client: TXSPACE.BEGIN [dict get $::read_modifier $mode]
            $client: [subst [dict get $::ways $way]]"
}

foreach {first second} {
    "a key"             "a key, by GET"
    "a key, by GET"     "a key"
    "a space"           "a space"
    "a space"           "an entry, by READ"
    "an entry, by READ" "a space"
    "an entry"          "an entry, by READ"
    "an absent entry"   "an absent entry"
} {
    set steps "P: SET k 1\nP: TXSPACE.WRITE s 1 FIELDS 1 v 1"
    foreach held $modes {
        foreach asked $modes {
            set waits [expr {[list $held $asked] ni $compatible}]
            append steps "
                [locking_steps A $first $held]
                [locking_steps B $second $asked] -> [expr {$waits ? "blocks" : "*"}]
                A: TXSPACE.COMMIT -> OK
                [expr {$waits ? "B: <- *" : ""}]
                B: TXSPACE.COMMIT -> OK"
        }
    }
    test "every mode on $first against every mode on $second" [list schedule $steps]
}
