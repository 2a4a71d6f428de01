# A node while it loads its data.

source [file join [file dirname [info script]] support group.tcl]

test "a node that is loading claims no lead, and keeps its secret" {
    start_server server [list import-rdb [large_rdb]]
    server stop
    set address 127.0.0.1:[free_port]
    server launch [list import-rdb "" raft-address $address raft-peers $address raft-secret sesame]
    foreach source {seed snapshot} {
        await_port server
        A write "PING\r\nROLE\r\nINFO\r\nCONFIG GET raft-secret\r\nSENTINEL MASTERS\r\n"
        A <- -LOADING
        A <- {[slave ? 0 connect 0]}
        A <- ~*loading:1*role:slave*
        A <- {[raft-secret ""]}
        A <- -LOADING
        A until DBSIZE -> 1000
        server stop
        server launch
    }
    await_port server
    server stop
    assert_match [server output] "*Stopped before the data was loaded*"
}
