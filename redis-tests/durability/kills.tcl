# kill -9 while programs/witness.c works the server and checkpoints come and go. The witness holds
# the server to all that it acknowledged. TXSPACE_KILLS sets the number of kills in each test.

proc await_round {witness round} {
    # A witness that has ended says why.
    catch {$witness write served?\n}
    wait_for {[string match "*served $round\n*" [$witness output]] || ![$witness running]}
    assert {[$witness running] || [fail [$witness output]]}
}

# Gives a checkpoint enough to do that kills fall within it.
proc store_ballast {} {
    for {set i 0} {$i < 40} {incr i} {
        A SETRANGE ballast$i 50000 x
    }
}

foreach {policy kills} {always 10 everysec 3 no 3} {
    if {[info exists ::env(TXSPACE_KILLS)]} {
        set kills $::env(TXSPACE_KILLS)
    }
    test "appendfsync $policy: $kills kills lose nothing" [list appendfsync $policy] [list apply {
        kills {
            store_ballast
            set witness [Process new [build_path witness] [server host] [server port]]
            for {set round 1} {$round <= $kills} {incr round} {
                await_round $witness $round
                if {$round % 2 == 0} {
                    A BGREWRITEAOF
                    after [expr {$round / 2 % 12}]
                }
                server kill
                server start
            }
            $witness write check\n
            $witness wait
            assert_match [$witness output] "*\nsound: *"
            if {$::suite::verbose} {
                puts [lindex [split [string trim [$witness output]] \n] end]
            }
            server stop
            assert_match [run_program [build_path txspace-check] [server dir]] "0 *is sound*"
        }
    } $kills]
}
