# The settings of a node.

source [file join [file dirname [info script]] support group.tcl]

proc start_node_from_file {{directives {}}} {
    set address 127.0.0.1:[free_port]
    set file [write_file [scratch_path txspace.conf] \
                  "raft-address $address\nraft-peers $address\nraft-secret sesame\n"]
    start_server_from $file $directives
    return $file
}

test "CONFIG REWRITE keeps the secret, and a raft-bootstrap no that was added meanwhile" {
    set file [start_node_from_file]
    write_file $file [set text "[read_file $file]raft-bootstrap no\n"]
    A CONFIG REWRITE -> OK
    assert_match [read_file $file] "$text\n# Added*"
    A CONFIG GET raft-secret -> {[raft-secret ""]}
}

test "CONFIG REWRITE saves a raft-bootstrap no from the command line" {
    set file [start_node_from_file {raft-bootstrap no}]
    A CONFIG REWRITE -> OK
    assert_match [read_file $file] "*\nraft-bootstrap no\n*"
}

test "a group syncs each commit whatever appendfsync says, and WAITAOF knows it" {
    connect A [start_alone {appendfsync no}]
    A SET k v
    A WAITAOF 1 0 0 -> {[1 0]}
}
