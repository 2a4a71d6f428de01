# PARTITIONED spaces as one server sees them.

test "the rules of PARTITIONED hold on one server, and the word lasts" {
    start_server server
    A TXSPACE.DEFINE s PARTITIONED GROUPBY g -> -ERR
    A TXSPACE.DEFINE s RATE 1 1000 PARTITIONED -> -ERR
    A TXSPACE.DEFINE s PARTITIONED MAXATTEMPTS 1 DEADLETTER d -> -ERR
    A TXSPACE.DEFINE d PARTITIONED -> OK
    A TXSPACE.WRITE s x FIELDS 1 n 1
    A TXSPACE.DEFINE s PARTITIONED -> -ERR
    A TXSPACE.TAKE s
    A TXSPACE.DEFINE s PARTITIONED MAXATTEMPTS 1 DEADLETTER d -> OK
    A TXSPACE.WRITE s x FIELDS 1 n 1
    A TXSPACE.DEFINE s -> -ERR
    A RENAME s t -> OK
    server restart
    assert_equal [dict get [B TXSPACE.INFO t] partitioned] 1
    B TXSPACE.TAKE t
    B TXSPACE.DEFINE t -> OK
    assert_equal [dict get [B TXSPACE.INFO t] partitioned] 0
}
