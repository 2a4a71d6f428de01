# PARTITIONED spaces as one server sees them.

test "on one server PARTITIONED only excludes GROUPBY and RATE, and the word lasts" {
    start_server server
    A TXSPACE.DEFINE s PARTITIONED GROUPBY g -> -ERR
    A TXSPACE.DEFINE s RATE 1 1000 PARTITIONED -> -ERR
    A TXSPACE.WRITE s x FIELDS 1 n 1
    A TXSPACE.DEFINE s PARTITIONED MAXATTEMPTS 1 DEADLETTER d -> OK
    A pipeline {TXSPACE.BEGIN {TXSPACE.TAKE s} TXSPACE.ROLLBACK}
    A until TXSPACE.COUNT d -> 1
    A TXSPACE.WRITE s x FIELDS 1 n 1
    A RENAME s t -> OK
    A EXPIRE t 1000 -> 1
    server restart
    assert_equal [dict get [B TXSPACE.INFO t] partitioned] 1
    B TXSPACE.DEFINE t -> OK
    assert_equal [dict get [B TXSPACE.INFO t] partitioned] 0
}
