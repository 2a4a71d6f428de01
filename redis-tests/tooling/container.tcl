# The commands of packaging/Containerfile, run without a container.

# What follows the word on the line that starts with the instruction.
proc instruction {name word} {
    set text [read_file [source_path packaging/Containerfile]]
    assert {[regexp -line "^$name .*?$word (.*)$" $text -> rest]}
    return $rest
}

proc health {args} {
    set check [instruction HEALTHCHECK CMD]
    set check [string map [list redis-cli "redis-cli -p [server port]"] $check]
    lindex [run_program env {*}$args sh -c $check] 0
}

proc start_entry_point {directives} {
    set words [string map [list {", "} {" "} \] "" /etc/txspace [source_path conf]] \
                   [instruction ENTRYPOINT {"txspace-server",}]]
    start_server_under {} [list bind 127.0.0.1 {*}$directives] $words
}

test "the health check passes while the server is up, and no longer" {
    start_entry_point {}
    assert_equal [health] 0
    server stop
    assert_equal [health] 1
}

test "the health check passes with a password, whether it knows it or not" {
    start_entry_point {requirepass secret}
    assert_equal [health] 0
    assert_equal [health REDISCLI_AUTH=secret] 0
}

test "the health check fails while the server answers but does not serve" {
    start_entry_point {busy-reply-threshold 1}
    B PING
    A send EVAL "while true do end" 0
    B until PING -> -BUSY
    assert_equal [health] 1
    B SCRIPT KILL -> OK
    A <- -ERR
    assert_equal [health] 0
}
