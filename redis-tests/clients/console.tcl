# The console's page, in Chromium.

test "in a browser, each action works and markup stays text" {
    set port [start_with_http {http-actions yes requirepass secret}]
    set browser [Process new node [source_path redis-tests/clients/console.js] \
                     [lindex [auto_execok chromium] 0] [server port] $port]
    # A browser is slow to start, so the program is given its patience step by step.
    foreach step {started server jobs bulk done} {
        wait_for {$step in [split [$browser output] \n] || ![$browser running]}
    }
    assert_equal [list [$browser wait] [$browser output]] \
        [list 0 "started\nserver\njobs\nbulk\ndone\n"]
}
