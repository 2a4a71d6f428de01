# The 9 x 9 locking and blocking table of GigaSpaces XAP. A acts on an entry, and then B does.
# Dirty and committed reads are played both in a transaction and alone.

# For each operation: whether it is in a transaction, its command, and then, as A's operation,
#   - the values that are committed and newest afterwards, and the one that is left after A commits
#   - a column for each of B's operations, in the order of the rows: x if B must wait
set operations {
    "update"         1 {WRITE s 1 FIELDS 1 v $value}     {old new new} {x x x x x x x . . . .}
    "take"           1 {TAKE s ID 1}                     {old old nil} {x x x x x x x . . . .}
    "read"           1 {READ s ID 1}                     {old old old} {x x . x x . x . . . .}
    "update"         0 {WRITE s 1 FIELDS 1 v $value}     {new new new} {. . . . . . . . . . .}
    "take"           0 {TAKE s ID 1}                     {nil nil nil} {. . . . . . . . . . .}
    "read"           0 {READ s ID 1}                     {old old old} {. . . . . . . . . . .}
    "exclusive read" 1 {READ s ID 1 EXCLUSIVE_READ_LOCK} {old old old} {x x x x x x x . . . .}
    "dirty read"     1 {READ s ID 1 DIRTY_READ}          {old old old} {. . . . . . . . . . .}
    "dirty read"     0 {READ s ID 1 DIRTY_READ}          {old old old} {. . . . . . . . . . .}
    "read committed" 1 {READ s ID 1 READ_COMMITTED}      {old old old} {. . . . . . . . . . .}
    "read committed" 0 {READ s ID 1 READ_COMMITTED}      {old old old} {. . . . . . . . . . .}
}

proc matrix_title {operation in_transaction} {
    return "$operation [expr {$in_transaction ? "in a transaction" : "alone"}]"
}

proc matrix_steps {client in_transaction command value} {
    set begin [expr {$in_transaction ? "$client: TXSPACE.BEGIN\n" : ""}]
    return "$begin$client: TXSPACE.[subst $command]"
}

proc matrix_reply {operation values} {
    lassign $values committed newest final
    switch $operation {
        "update" {return 1}
        "read committed" {set seen $committed}
        "dirty read" {set seen $newest}
        default {set seen $final}
    }
    expr {$seen eq "nil" ? "nil" : "\[1 \[v $seen\]\]"}
}

foreach {first first_in_transaction first_command values waits} $operations {
    foreach {second in_transaction command - -} $operations mark $waits {
        set blocked [expr {$mark eq "x"}]
        set name "[matrix_title $first $first_in_transaction],\
                  then [matrix_title $second $in_transaction]:\
                  [expr {$blocked ? "blocked" : "allowed"}]"
        set wait [expr {$blocked ? "-> blocks\nA: TXSPACE.COMMIT -> OK\nB: <-" : "->"}]
        test $name [list schedule "
            A: TXSPACE.WRITE s 1 FIELDS 1 v old
            [matrix_steps A $first_in_transaction $first_command new]
            [matrix_steps B $in_transaction $command other] $wait [matrix_reply $second $values]
        "]
    }
}
