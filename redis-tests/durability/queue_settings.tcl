# Pauses, rates and the settings of groups across a restart.

foreach {source preparation} {log {} checkpoint {server ask SAVE}} {
    proc crash {} "$preparation; server kill
        foreach client \[info class instances Client\] {\$client drop}
        server start"

    test "a pause and its end last, from the $source" {
        A TXSPACE.WRITE jobs a FIELDS 1 n 1
        A TXSPACE.PAUSE jobs
        A TXSPACE.DEFINE jobs BACKOFF 1 2
        A TXSPACE.PAUSE resumed
        A TXSPACE.RESUME resumed
        A TXSPACE.BEGIN
        A COPY jobs copy
        A TXSPACE.COMMIT
        crash
        A TXSPACE.TAKEANY 2 jobs copy -> nil
        assert_equal [dict get [A TXSPACE.INFO jobs] paused] 1
        assert_equal [dict get [A TXSPACE.INFO resumed] paused] 0
        A EXISTS resumed -> 1
        A TXSPACE.RESUME jobs -> 1
        A TXSPACE.TAKE jobs -> {[a *]}
    }

    test "settings last and the count of a rate does not, from the $source" {
        A TXSPACE.DEFINE jobs GROUPBY g LIMIT 0 FAIR RATE 1 1000000 BACKOFF 1 2 JITTER
        A TXSPACE.WRITE jobs a FIELDS 1 g 1
        A TXSPACE.WRITE jobs b FIELDS 1 g 1
        A TXSPACE.TAKE jobs -> {[a *]}
        A TXSPACE.TAKE jobs -> nil
        crash
        set info [A TXSPACE.INFO jobs]
        foreach {field value} {group-limit 0 fair 1 rate 1 rate-ms 1000000 backoff-jitter 1} {
            assert_equal [dict get $info $field] $value
        }
        A TXSPACE.TAKE jobs -> {[b *]}
    }

    test "a prepared transaction keeps its share of a group, from the $source" {
        A TXSPACE.DEFINE jobs GROUPBY g LIMIT 2
        foreach id {a b c d e} {
            A TXSPACE.WRITE jobs $id FIELDS 1 g 1
        }
        set txn [A TXSPACE.BEGIN]
        A TXSPACE.TAKE jobs ID e
        A TXSPACE.LOCK jobs EXCLUSIVE ID a
        A TXSPACE.LOCK jobs EXCLUSIVE ID b
        A TXSPACE.PREPARE
        A TXSPACE.DEFINE jobs GROUPBY g LIMIT 2 RATE 100 1 -> OK
        crash
        B TXSPACE.BEGIN
        B TXSPACE.TAKE jobs -> {[c *]}
        C TXSPACE.TAKE jobs BLOCK 0 -> blocks
        A TXSPACE.COMMIT TXN $txn
        C <- {[a *]}
    }
}
