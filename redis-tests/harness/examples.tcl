# The tests that the C programs in docs/examples, the packages and the stock libraries must pass.

proc write_job {text} {
    list TXSPACE.WRITE jobs * FIELDS 1 text $text
}

proc test_worker {language worker} {
    foreach {moment command} {
        before RPUSH  after RPUSH  before COMMIT  after COMMIT  after TAKE
    } {
        test "$language worker: cut $moment $command, each job is done once" [list apply {
            {worker moment command} {
                A pipeline [lmap text {one two} {write_job $text}]
                set relay [Relay new ::server $moment *$command*]
                Process new {*}$worker [$relay port]
                A until TXSPACE.COUNT jobs -> 0
                assert {[$relay has_cut]}
                assert_equal [lsort [A LRANGE results 0 -1]] {ONE TWO}
            }
        } $worker $moment $command]
    }
    test "$language worker: a bad job is put off, and a late one is done" [list apply {worker {
        set none 0
        A TXSPACE.WRITE jobs bad FIELDS 1 no text
        Process new {*}$worker [server port]
        A until TXSPACE.READ jobs ID bad WITHMETA -> {[bad * [version * attempts >$none ttl -1]]}
        A {*}[write_job late]
        A BLPOP results 0 -> {[results LATE]}
    }} $worker]
}

proc test_transfer {language transfer} {
    foreach {moment command} {
        after DECRBY  before INCRBY  after INCRBY  before COMMIT  after COMMIT
    } {
        test "$language transfer: cut $moment $command, it is made once" [list apply {
            {transfer moment command} {
                A SET ada 100
                set relay [Relay new ::server $moment *$command*]
                assert_match [run_program {*}$transfer [$relay port] ada bob 30] "0 {*done\n}"
                assert {[$relay has_cut]}
                A MGET ada bob -> {[70 30]}
                A TXSPACE.LOCKS -> {[]}
            }
        } $transfer $moment $command]
    }
    test "$language transfer: one that cannot be made changes nothing" [list apply {transfer {
        A MSET ada 100 text word
        assert_match [run_program {*}$transfer [server port] ada bob 101] "1 *not enough funds*"
        assert_match [run_program {*}$transfer [server port] ada text 1] "1 *not an integer*"
        A MGET ada bob -> {[100 nil]}
        A TXSPACE.LOCKS -> {[]}
    }} $transfer]
    test "$language transfer: it is tried again after a lock is refused" [list apply {transfer {
        A CONFIG SET lock-timeout 1
        A SET ada 100
        B TXSPACE.BEGIN
        B SET bob 5
        set program [Process new {*}$transfer [server port] ada bob 30]
        A until INFO errorstats -> ~*LOCKED*
        B TXSPACE.COMMIT
        assert_equal [$program wait] 0
        A MGET ada bob -> {[70 35]}
    }} $transfer]
}

# The program checks a library's own calls. It ends by writing `first` and `second` in an attached
# transaction that each command names, with its connection killed in between.
proc test_library {name program} {
    test "$name: its calls work, and a cut transaction commits nothing" [list apply {program {
        assert_equal [run_program {*}$program [server port]] {0 {}}
        A GET committed -> yes
        A EXISTS first second -> 0
    }} $program]
}
