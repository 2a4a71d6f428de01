# How to run the packages in clients/ from their source, and the jobs that their programs know.

# PYTHONPATH may name a folder with another release of redis-py, to test with that.
set path [join [list [source_path clients/python] {*}[lrange [array get ::env PYTHONPATH] 1 1]] :]
set python [list env PYTHONPATH=$path /usr/bin/python3 -B]
set programs [dict create \
    Python [list {*}$python [source_path clients/python/tests/program.py]] \
    asyncio [list {*}$python [source_path clients/python/tests/program_asyncio.py]] \
    Node [list node [source_path clients/node/tests/program.js]]]

# A test for each of those programs, in whose body `program` is the words that start it.
proc test_each {name body} {
    dict for {flavour program} $::programs {
        test "$flavour: $name" [list apply [list program $body] $program]
    }
}

proc start_worker {program port args} {
    set options [dict merge {concurrency 1 lease 30000 grace 60000} $args]
    Process new {*}$program work $port {*}[dict values $options]
}

# `more` is JSON for the job's other members, as in {,"hold":1}.
proc add_job {text {more ""} args} {
    set fields [list data "{\"text\":\"$text\"$more}" priority 0 {*}$args]
    A TXSPACE.WRITE jobs $text FIELDS [expr {[llength $fields] / 2}] {*}$fields
}

proc produce {producer text} {
    $producer write $text\n
    wait_for {[string match "*added $text\n*" [$producer output]] ||
              ![$producer running] && [fail [$producer output]]} "$text to be added"
}

proc assert_succeeds {args} {
    lassign [run_program {*}$args] status output
    if {$status != 0} {
        fail "$args ended with $status:\n$output"
    }
    return $output
}
