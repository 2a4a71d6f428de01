# The packages' transactions commit exactly once, wherever the connection is cut.

source [source_path redis-tests/clients/support/packages.tcl]

test "the interface of the Python package" {
    assert_match [assert_succeeds env TXSPACE_URL=redis://127.0.0.1:[server port] {*}$::python \
                      [source_path clients/python/tests/test_api.py]] "*Ran \[1-9\]* tests*OK*"
}

test "the interface of the Node package" {
    assert_match [assert_succeeds env TXSPACE_URL=redis://127.0.0.1:[server port] \
                      node [source_path clients/node/tests/api.js]] "*pass \[1-9\]*fail 0*"
}

dict for {flavour program} $programs {
    test_transfer $flavour [list {*}$program transfer]
}

# Relays in a row, each of which cuts once. Returns them, with the one for the client last.
proc relays {args} {
    set next ::server
    lmap {moment command} $args {
        set next [Relay new $next $moment *$command*]
    }
}

test_each "cuts at BEGIN, and at each step of settling a commit" {
    A SET ada 100
    set relays [relays after BEGIN before BEGIN before DECRBY after COMMIT \
                       after STATUS before STATUS after ROLLBACK before ROLLBACK]
    assert_succeeds {*}$program transfer [[lindex $relays end] port] ada bob 30
    assert_equal [lmap relay $relays {$relay has_cut}] [lrepeat 8 1]
    A MGET ada bob -> {[70 30]}
    A until TXSPACE.TXNS -> {[]}
}

test_each "a job is added once, wherever that is cut" {
    A EXISTS jobs -> 0
    set relays [relays after WRITE before WRITE after COMMIT before COMMIT]
    produce [Process new {*}$program produce [[lindex $relays end] port]] one
    assert_equal [lmap relay $relays {$relay has_cut}] {1 1 1 1}
    A TXSPACE.READ jobs COUNT ALL -> {[[* [data "{\"text\":\"one\"}" priority 0]]]}
}

test_each "a deadlock's victim runs again" {
    A SET ada 100
    B TXSPACE.BEGIN
    B INCR bob
    set transfer [Process new {*}$program transfer [server port] ada bob 30]
    wait_for {[A info blocked_clients] == 1}
    B INCR ada -> 101
    B TXSPACE.COMMIT
    assert_equal [$transfer wait] 0
    A MGET ada bob -> {[71 31]}
}

test_each "a commit that no server can settle is in doubt" {
    A SET ada 100
    A ACL SETUSER default -txspace.status
    set relay [Relay new ::server after *COMMIT*]
    assert_match [run_program {*}$program transfer [$relay port] ada bob 30] "1 *InDoubtError*"
    A MGET ada bob -> {[70 30]}
}

test_each "a password that is missing is not tried again" {
    A CONFIG SET requirepass secret
    assert_match [run_program {*}$program transfer [server port] ada bob 30] "1 *uthentica*"
    assert_match [A INFO errorstats] "*NOAUTH:count=\[1-5\]\r*"
}
