# The packages' workers.

source [source_path redis-tests/clients/support/packages.tcl]

proc retry_at_once {attempts} {
    A TXSPACE.DEFINE jobs BACKOFF 1 1 MAXATTEMPTS $attempts DEADLETTER {{jobs}:dead}
}

proc note_of {space id name} {
    dict get [lindex [A TXSPACE.BROWSE $space 0 ID $id] 1 0 2] $name
}

foreach command {BEGIN TAKEANY RPUSH COMMIT} {
    test_each "cut before and after $command, each job is done once" [string map [list % $command] {
        retry_at_once 10
        add_job one
        add_job two
        A TXSPACE.DEFINE urgent BACKOFF 1 1
        set after [Relay new ::server after *%*]
        set before [Relay new $after before *%*]
        set worker [start_worker $program [$before port]]
        A until TXSPACE.COUNT jobs -> 0
        $worker kill
        assert {[$before has_cut] && [$after has_cut]}
        assert_equal [lsort [A LRANGE results 0 -1]] {ONE TWO}
    }]
}

test "a job added by any package is done by each other" {
    set producers [lmap program [dict values $::programs] {
        Process new {*}$program produce [server port]
    }]
    foreach program [dict values $::programs] {
        set worker [start_worker $program [server port]]
        foreach producer $producers {
            produce $producer job[incr n]
            A BLPOP results 0 -> "\[results JOB$n\]"
        }
        $worker kill
    }
}

test_each "an exception is an attempt and its reason, and undoes the handler's work" {
    retry_at_once 3
    add_job flaky {,"failures":2}
    add_job broken {,"failures":9}
    add_job hopeless {,"hopeless":1}
    A TXSPACE.WRITE jobs garbled FIELDS 1 data \{
    start_worker $program [server port]
    A until TXSPACE.COUNT jobs -> 0
    A until TXSPACE.COUNT {{jobs}:dead} -> 3
    A until LRANGE results 0 -1 -> {[FLAKY]}
    foreach {id attempts reason} {
        broken 3 "*Error: no paper"  hopeless 1 "PermanentError: no printer"  garbled 1 *JSON*
    } {
        assert_equal [note_of {{jobs}:dead} $id attempts] $attempts
        assert_match [note_of {{jobs}:dead} $id reason] $reason
    }
}

test_each "queues are served in order, and a group's jobs one at a time" {
    add_job first {,"hold":1} group g
    add_job second {} group g
    add_job other
    A TXSPACE.WRITE urgent * FIELDS 1 data {{"text":"alarm"}}
    A SET go 1
    set worker [start_worker $program [server port]]
    A until LRANGE results 0 -1 -> {[ALARM FIRST SECOND OTHER]}
    $worker kill
    A DEL go results holding
    start_worker $program [server port] concurrency 3
    add_job first {,"hold":1} group g
    A until GET holding -> 1
    add_job second {} group g
    add_job other
    wait_for {[note_of jobs other state] eq "taken"}
    assert_equal [note_of jobs second state] ready
    A SET go 1
    A until LRANGE results 0 -1 -> {[FIRST OTHER SECOND]}
}

test_each "a long job is renewed, and a stop waits for it" {
    add_job slow {,"hold":1}
    set worker [start_worker $program [server port] concurrency 2 lease 900]
    A until GET holding -> 1
    wait_for {[dict get [lindex [A TXSPACE.LOCKS results] 0] age-ms] > 1200}
    $worker signal TERM
    wait_for {[llength [A TXSPACE.TXNS]] == 1}
    add_job late
    A SET go 1
    assert_equal [$worker wait] 0
    A LRANGE results 0 -1 -> {[SLOW]}
    A GET holding -> 1
    assert_equal [note_of jobs late attempts] 0
}

test_each "a job that outlasts the grace is handed back, with no attempt" {
    add_job slow {,"hold":1}
    set worker [start_worker $program [server port] grace 10]
    A until GET holding -> 1
    $worker signal INT
    assert_equal [$worker wait] 0
    assert_equal [list [note_of jobs slow state] [note_of jobs slow attempts]] {ready 0}
    A EXISTS results -> 0
}

test_each "a worker goes on after a restart of the server" {
    start_worker $program [server port]
    wait_for {[A info blocked_clients] == 1}
    server kill
    server start
    add_job one
    A BLPOP results 0 -> {[results ONE]}
}

# Each schedule is made due by hand, with `next` far ahead, so the time after it is known.
test_each "a schedule adds one job, and moves on to its next time" {
    proc unix_ms {time} {
        expr {[clock scan $time -format %Y-%m-%dT%H:%M -timezone :UTC] * 1000}
    }
    start_worker $program [server port]
    foreach {cron zone due next} {
        "*/15 * * * *"     UTC            2036-01-01T00:15  2036-01-01T00:30
        "0 9 * * mon-fri"  Asia/Kolkata   2036-01-04T03:30  2036-01-07T03:30
        "0 0 13 * 5"       UTC            2036-01-11T00:00  2036-01-13T00:00
        "0 9 * * *"        Europe/Berlin  2036-03-29T08:00  2036-03-30T07:00
        "30 2 * * *"       Europe/Berlin  2036-03-29T01:30  2036-03-30T01:30
        "30 2 * * *"       Europe/Berlin  2036-10-26T00:30  2036-10-27T01:30
        "30 * * * *"       Europe/Berlin  2036-10-26T00:30  2036-10-26T01:30
    } {
        add_job report {} cron $cron timezone $zone next [unix_ms $due]
        A BLPOP results 0 -> {[results REPORT]}
        set fields [lindex [A TXSPACE.READ jobs ID report] 1]
        assert_equal [list $cron $due [dict get $fields next]] [list $cron $due [unix_ms $next]]
        assert_equal [note_of jobs report state] delayed
    }
    A EXISTS results -> 0
}
