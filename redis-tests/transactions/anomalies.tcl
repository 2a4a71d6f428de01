# Plays every cell of the table of anomalies in docs/isolation.md.
#
# The space s starts with the entries x and y, both with v = 0, and A, B and C have begun in that
# order. Each anomaly has an opening, and an ending for each word that a cell may hold.

set anomalies {
    G0 {
        opening {
            A: TXSPACE.WRITE s x FIELDS 1 v a
        }
        waits {
            B: TXSPACE.WRITE s x FIELDS 1 v b -> blocks
            A: TXSPACE.WRITE s y FIELDS 1 v a
            A: TXSPACE.COMMIT -> OK
            B: <- x
            B: TXSPACE.WRITE s y FIELDS 1 v b
            B: TXSPACE.COMMIT -> OK
            P: TXSPACE.READ s COUNT ALL -> [[x [v b]] [y [v b]]]
        }
        conflict {
            B: TXSPACE.WRITE s x FIELDS 1 v b
            B: TXSPACE.WRITE s y FIELDS 1 v b
            A: TXSPACE.WRITE s y FIELDS 1 v a
            A: TXSPACE.COMMIT -> OK
            B: TXSPACE.COMMIT -> -CONFLICT
            P: TXSPACE.READ s COUNT ALL -> [[x [v a]] [y [v a]]]
        }
    }
    G1a {
        opening {
            A: TXSPACE.WRITE s x FIELDS 1 v undone
        }
        possible {
            B: TXSPACE.READ s ID x -> [x [v undone]]
            A: TXSPACE.ROLLBACK
            B: TXSPACE.COMMIT -> OK
        }
        shadow {
            B: TXSPACE.READ s ID x -> [x [v 0]]
            A: TXSPACE.ROLLBACK
            B: TXSPACE.READ s ID x -> [x [v 0]]
        }
        waits {
            B: TXSPACE.READ s ID x -> blocks
            A: TXSPACE.ROLLBACK
            B: <- [x [v 0]]
        }
    }
    G1b {
        opening {
            A: TXSPACE.WRITE s x FIELDS 1 v interim
        }
        possible {
            B: TXSPACE.READ s ID x -> [x [v interim]]
            A: TXSPACE.WRITE s x FIELDS 1 v final
            A: TXSPACE.COMMIT -> OK
            B: TXSPACE.COMMIT -> OK
        }
        shadow {
            B: TXSPACE.READ s ID x -> [x [v 0]]
            A: TXSPACE.WRITE s x FIELDS 1 v final
            A: TXSPACE.COMMIT -> OK
            B: TXSPACE.READ s ID x -> [x [v final]]
        }
        waits {
            B: TXSPACE.READ s ID x -> blocks
            A: TXSPACE.WRITE s x FIELDS 1 v final
            A: TXSPACE.COMMIT -> OK
            B: <- [x [v final]]
        }
    }
    G1c {
        opening {
            A: TXSPACE.WRITE s x FIELDS 1 v a
            B: TXSPACE.WRITE s y FIELDS 1 v b
        }
        possible {
            A: TXSPACE.READ s ID y -> [y [v b]]
            B: TXSPACE.READ s ID x -> [x [v a]]
            A: TXSPACE.COMMIT -> OK
            B: TXSPACE.COMMIT -> OK
        }
        shadow {
            A: TXSPACE.READ s ID y -> [y [v 0]]
            B: TXSPACE.READ s ID x -> [x [v 0]]
            A: TXSPACE.COMMIT -> OK
            B: TXSPACE.COMMIT -> OK
        }
        deadlock {
            A: TXSPACE.READ s ID y -> blocks
            B: TXSPACE.READ s ID x -> -DEADLOCK
            A: <- [y [v 0]]
        }
    }
    OTV {
        opening {
            A: TXSPACE.WRITE s x FIELDS 1 v a
            A: TXSPACE.WRITE s y FIELDS 1 v a
            A: TXSPACE.COMMIT -> OK
            B: TXSPACE.WRITE s x FIELDS 1 v b
        }
        possible {
            C: TXSPACE.READ s COUNT ALL -> [[x [v b]] [y [v a]]]
            B: TXSPACE.WRITE s y FIELDS 1 v b
            B: TXSPACE.COMMIT -> OK
            C: TXSPACE.COMMIT -> OK
        }
        shadow {
            C: TXSPACE.READ s COUNT ALL -> [[x [v a]] [y [v a]]]
            B: TXSPACE.WRITE s y FIELDS 1 v b
            B: TXSPACE.COMMIT -> OK
            C: TXSPACE.READ s COUNT ALL -> [[x [v b]] [y [v b]]]
        }
        waits {
            C: TXSPACE.READ s COUNT ALL -> blocks
            B: TXSPACE.WRITE s y FIELDS 1 v b
            B: TXSPACE.COMMIT -> OK
            C: <- [[x [v b]] [y [v b]]]
        }
    }
    PMP {
        opening {
            A: TXSPACE.READ s WHERE v = 1 -> nil
        }
        possible {
            B: TXSPACE.WRITE s z FIELDS 1 v 1 -> z
            B: TXSPACE.COMMIT -> OK
            A: TXSPACE.READ s WHERE v > 0 -> [z [v 1]]
            A: TXSPACE.COMMIT -> OK
        }
        waits {
            B: TXSPACE.WRITE s z FIELDS 1 v 1 -> blocks
            A: TXSPACE.READ s WHERE v > 0 -> nil
            A: TXSPACE.COMMIT -> OK
            B: <- z
        }
    }
    P4 {
        opening {
            A: TXSPACE.READ s ID x -> [x [v 0]]
            B: TXSPACE.READ s ID x -> [x [v 0]]
        }
        possible {
            A: TXSPACE.WRITE s x FIELDS 1 v 1
            A: TXSPACE.COMMIT -> OK
            B: TXSPACE.WRITE s x FIELDS 1 v 1
            B: TXSPACE.COMMIT -> OK
        }
        deadlock {
            A: TXSPACE.WRITE s x FIELDS 1 v 1 -> blocks
            B: TXSPACE.WRITE s x FIELDS 1 v 1 -> -DEADLOCK
            A: <- x
        }
        conflict {
            A: TXSPACE.WRITE s x FIELDS 1 v 1
            A: TXSPACE.COMMIT -> OK
            B: TXSPACE.WRITE s x FIELDS 1 v 1
            B: TXSPACE.COMMIT -> -CONFLICT
        }
    }
    G-single {
        opening {
            A: TXSPACE.READ s ID x -> [x [v 0]]
            B: TXSPACE.WRITE s y FIELDS 1 v 1
        }
        possible {
            B: TXSPACE.WRITE s x FIELDS 1 v -1
            B: TXSPACE.COMMIT -> OK
            A: TXSPACE.READ s ID y -> [y [v 1]]
            A: TXSPACE.COMMIT -> OK
        }
        deadlock {
            B: TXSPACE.WRITE s x FIELDS 1 v -1 -> blocks
            A: TXSPACE.READ s ID y -> [y [v 0]]
            B: <- -DEADLOCK
        }
    }
    G2-item {
        opening {
            A: TXSPACE.READ s COUNT ALL -> [[x [v 0]] [y [v 0]]]
            B: TXSPACE.READ s COUNT ALL -> [[x [v 0]] [y [v 0]]]
        }
        possible {
            A: TXSPACE.WRITE s x FIELDS 1 v 1
            B: TXSPACE.WRITE s y FIELDS 1 v 1
            A: TXSPACE.COMMIT -> OK
            B: TXSPACE.COMMIT -> OK
        }
        deadlock {
            A: TXSPACE.WRITE s x FIELDS 1 v 1 -> blocks
            B: TXSPACE.WRITE s y FIELDS 1 v 1 -> -DEADLOCK
            A: <- x
        }
    }
    G2 {
        opening {
            A: TXSPACE.COUNT s WHERE v = 1 -> 0
            B: TXSPACE.COUNT s WHERE v = 1 -> 0
        }
        possible {
            A: TXSPACE.WRITE s a FIELDS 1 v 1
            B: TXSPACE.WRITE s b FIELDS 1 v 1
            A: TXSPACE.COMMIT -> OK
            B: TXSPACE.COMMIT -> OK
            P: TXSPACE.COUNT s WHERE v = 1 -> 2
        }
        deadlock {
            A: TXSPACE.WRITE s a FIELDS 1 v 1 -> blocks
            B: TXSPACE.WRITE s b FIELDS 1 v 1 -> -DEADLOCK
            A: <- a
        }
    }
}

# The cells of the row that starts with that word, without their markup.
proc row_of {first} {
    if {![regexp -line "^\\| $first\[ ,\]\[^|\]*\\|(.*)\\|$" \
              [read_file [source_path docs/isolation.md]] -> cells]} {
        fail "docs/isolation.md has no row for $first"
    }
    lmap cell [split $cells |] {string trim $cell " `*"}
}

proc anomaly_setup {column} {
    set locking [expr {$column eq "OPTIMISTIC" ? "OPTIMISTIC" : "PESSIMISTIC"}]
    set level [expr {$column eq "OPTIMISTIC" ? "" : $column}]
    return "
        P: TXSPACE.DEFINE s LOCKING $locking
        P: TXSPACE.WRITE s x FIELDS 1 v 0
        P: TXSPACE.WRITE s y FIELDS 1 v 0
        A: TXSPACE.BEGIN $level
        B: TXSPACE.BEGIN $level
        C: TXSPACE.BEGIN $level"
}

dict for {anomaly steps} $anomalies {
    foreach column [row_of Anomaly] cell [row_of $anomaly] {
        test "$anomaly at $column: $cell" [list schedule \
            [anomaly_setup $column][dict get $steps opening][dict get $steps $cell]]
    }
}

test "read skew through a template is possible at REPEATABLE_READ" {
    schedule [anomaly_setup REPEATABLE_READ]
    A TXSPACE.COUNT s WHERE v = 1 -> 0
    B TXSPACE.WRITE s z FIELDS 1 v 1
    B SET total 1
    B TXSPACE.COMMIT -> OK
    A GET total -> 1
    A TXSPACE.COMMIT -> OK
}

test "a lock modifier stops write skew in an optimistic space" {
    schedule [anomaly_setup OPTIMISTIC]
    A TXSPACE.READ s COUNT ALL UPGRADABLE_READ
    B TXSPACE.READ s COUNT ALL UPGRADABLE_READ
    A TXSPACE.WRITE s x FIELDS 1 v 1
    B TXSPACE.WRITE s y FIELDS 1 v 1
    A TXSPACE.COMMIT -> OK
    B TXSPACE.COMMIT -> -CONFLICT
}
