# TLS to the partitions, and a partition's disk that stands still.

source [file join [file dirname [info script]] support partitions.tcl]

test "a router speaks TLS to partitions, and only to those that it trusts" {
    lassign [make_certificate ours] key certificate
    set tls [list tls-key-file $key tls-cert-file $certificate tls-ca-cert-file $certificate]
    foreach name {p1 p2} {
        set port [free_port]
        start_server $name [list tls-port $port {*}$tls]
        lappend listed "$name 127.0.0.1:$port"
    }
    set directives [list partition [join $listed ,] partition-tls yes {*}$tls]
    start_router server {} $directives
    set value [string repeat 0123456789 300000]
    A MSET a $value b 2 -> OK
    assert {[A GET a] eq $value}
    p2 restart
    assert {[A MGET a b] eq [list $value 2]}
    dict set directives tls-ca-cert-file [lindex [make_certificate theirs] 1]
    start_router wary {} $directives
    wait_for {[string match "*Cannot use*self?signed certificate*" [wary output]]}
    assert {![string match "*Connected to*" [wary output]]}
}

test "an UNSYNCED transaction waits only at its end, for all that it has read anywhere" {
    if {[is_sanitized]} {
        skip "a sanitized program takes no preloaded library"
    }
    set gate [scratch_path gate]
    start_server_under [gated_disk $gate]
    start_router router [list p1 [start_server p1] p2 ::server]
    foreach client {A B W} {
        connect $client router
    }
    W MSET a 1 b 1
    write_file $gate ""
    try {
        W send SET a 2
        begin_at A {{b}} UNSYNCED READ_COMMITTED
        A until GET a -> 2
        A SET b 2 -> OK
        A send TXSPACE.COMMIT
        foreach round {1 2 3} {
            B GET b -> 1
        }
    } finally {
        file delete $gate
    }
    A <- OK
    W <- OK
    B GET b -> 2
}
