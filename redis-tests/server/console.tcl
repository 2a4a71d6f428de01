# What the console's script asks of the server. clients/console.tcl has the page itself.

proc start_console {{directives {}}} {
    set ::port [start_with_http [list http-actions yes {*}$directives]]
}

proc get {args} {
    console_get $::port {*}$args
}

proc post {args} {
    console_post $::port {*}$args
}

proc ids {parameters} {
    json_values [get jobs $parameters] id
}

proc kill_job {id args} {
    A TXSPACE.WRITE jobs $id FIELDS {*}$args
    A TXSPACE.BEGIN
    A TXSPACE.TAKE jobs ID $id
    A TXSPACE.ROLLBACK REASON "no luck" DEAD
    A until TXSPACE.COUNT dead ID $id -> 1
}

proc as {user} {
    list "Authorization: Basic [binary encode base64 $user:pw]"
}

test "the page is the server's own files, under a strict policy" {
    set port [start_with_http]
    foreach {path type} {/ html /main.js javascript /theme.css css} {
        lassign [http_get $port $path] - headers body
        assert_match $headers "* 200 *Content-Type: text/$type;*Policy: default-src 'none';*"
        assert {![regexp {unsafe|\*} $headers]}
        set name [expr {$path eq "/" ? "/index.html" : $path}]
        assert_equal $body [read_file [source_path src/server/web/page$name]]
    }
}

test "jobs are listed by state and filter, as BROWSE lists them" {
    start_console
    foreach {id options} {a {} b {} c {DELAY 600000} d {DELAY 600000} e {} f {LEASE 1}} {
        A TXSPACE.WRITE jobs $id {*}$options FIELDS 2 n [incr n] id "job $id"
    }
    A until TXSPACE.COUNT jobs ID f -> 0
    set txn [A TXSPACE.BEGIN]
    A TXSPACE.TAKE jobs ID a
    A TXSPACE.TAKE jobs ID d
    A TXSPACE.WRITE jobs uncommitted FIELDS 1 n 0
    A TXSPACE.WRITE jobs e FIELDS 1 n 0
    foreach {state expected} {ready {b e} taken {a d} delayed c} {
        assert_equal [ids [list space jobs state $state]] $expected
        assert_equal [lmap job [lindex [B TXSPACE.BROWSE jobs 0 STATE $state] 1] {lindex $job 0}] \
            $expected
        assert_equal [json_values [get space {space jobs}] $state] [llength $expected]
    }
    foreach {filter expected} {
        {} {a b c d e}  {n > 2} {c d e}  {WHERE n > 1 AND n < 4} {b c}  {id = "job b"} b
        {ID c} c  {ID c WHERE n = 1} {}  {ID x} {}  {n = 0} {}
    } {
        assert_equal [ids [list space jobs filter $filter]] $expected
    }
    assert_equal [ids {space jobs state ready filter {ID a}}] {}
    assert_equal [json_values [get jobs {space jobs}] txn] [list $txn $txn]
}

test "bad parameters are refused, and delete nothing" {
    start_console
    A TXSPACE.WRITE jobs a FIELDS 1 n 1
    foreach parameters [list {} {space {\q}} {space {\x4}} {space jobs db 16} {space jobs db -1} \
        {space jobs state dead} {space jobs from x} {space jobs version x} {space jobs filter n} \
        {space jobs filter {n ~ 1}} {space jobs filter {n = "1}} {space jobs filter WHERE} \
        {space jobs filter {n = 1 COUNT 2}} [list space jobs filter "n = 1\0 AND n = 2"]] {
        assert_match [post delete $parameters] "400 ?*"
    }
    assert_match [post rollback {txn nonsense}] "409 NOTXN*"
    A SET text v
    assert_match [post pause {space text}] "409 WRONGTYPE*"
    A TXSPACE.COUNT jobs -> 1
}

test "any bytes come as short, readable text, and lead back to their job" {
    start_console
    set huge [string repeat x 1000000]
    A SELECT 3
    A TXSPACE.WRITE "\0\xff\\\"" \xfe$huge FIELDS 2 a\n $huge $huge b
    A TXSPACE.WRITE $huge * FIELDS 1 n 1
    set spaces [get spaces]
    assert {[string first {"db":3,"space":"\\x00\\xff\\\\\""} $spaces] > 0}
    assert_equal [json_values $spaces opens] {true false}
    set search {db 3 space {\x00\xff\\"}}
    set brief [get jobs $search]
    assert {[string first {["a\\x0a","xxx} $brief] > 0 && [string length $spaces$brief] < 2000}
    lappend search from [set place [json_values $brief place]] until $place
    set length [string length [get jobs $search]]
    assert {$length > 16000 && $length < 18000}
    assert_equal [json_values [post delete $search] done] 1
    A DBSIZE -> 1
}

test "workers show, also on a space that does not exist" {
    start_console
    A TXSPACE.WRITE jobs a FIELDS 1 n 1
    foreach client {A B C} {
        $client CLIENT SETNAME worker-$client
    }
    A TXSPACE.BEGIN
    A TXSPACE.TAKE jobs
    B TXSPACE.TAKEANY 2 jobs absent BLOCK 0 -> blocks
    C TXSPACE.TAKE absent BLOCK 0 -> blocks
    D BLPOP list 0 -> blocks
    set spaces [get spaces]
    assert_equal [json_values $spaces space] {jobs absent}
    assert_equal [json_values $spaces exists] {true false}
    assert_equal [json_values $spaces waiters] {1 2}
    assert_equal [json_values [get space {space jobs}] clientName] {worker-A worker-B}
    assert_equal [json_values [get space {space absent}] clientName] {worker-B worker-C}
}

test "a request looks at a slice of the spaces, and the slices cover them all" {
    start_console
    A EVAL {for i = 1, 2500 do redis.call('TXSPACE.WRITE', 's' .. i, i, 'FIELDS', 1, 'n', i) end} 0
    A SELECT 5
    A TXSPACE.WRITE s2499 * FIELDS 1 n 1
    set first [get spaces]
    assert_equal [json_values $first count] 2000
    set cursor [json_values $first cursor]
    set second [get spaces [list cursor $cursor]]
    assert_equal [json_values $second count][json_values $second cursor] 501
    assert_equal [json_values [get spaces [list cursor $cursor match 2499]] db] {0 5}
    B DEL s2001
    assert_match [get spaces [list cursor $cursor]] "409 *"
    assert_match [get spaces {cursor 999}] "409 *"
}

test "a search and an action go in slices, and leave later jobs alone" {
    start_console
    A EVAL {for i = 1, 9000 do redis.call('TXSPACE.WRITE', 'jobs', i, 'FIELDS', 1, 'n', i) end} 0
    set search {space jobs filter {n > 8700}}
    set first [get jobs $search]
    assert_equal [json_values $first id] {}
    A TXSPACE.WRITE jobs late FIELDS 1 n 9001
    lappend search until [json_values $first until]
    for {set from 0} {$from ne ""} {set from [json_values $slice next]} {
        set slice [post delete [list {*}$search from $from]]
        lappend counts [json_values $slice done]
    }
    assert_equal $counts {0 200 100}
    A TXSPACE.READ jobs WHERE n > 8699 COUNT ALL -> {[[8700 *] [late *]]}
}

test "retry moves a dead letter back whole, or leaves it as it is" {
    start_console
    A TXSPACE.DEFINE jobs MAXATTEMPTS 5 DEADLETTER dead
    foreach id {free namesake locked} {
        kill_job $id 2 n 1 data \0\xff
    }
    A TXSPACE.WRITE jobs namesake FIELDS 1 n 2
    A TXSPACE.WRITE dead stranger FIELDS 1 n 3
    A TXSPACE.BEGIN
    A TXSPACE.READ dead ID locked
    set kept [lrange [B TXSPACE.READ dead COUNT ALL WITHMETA] 1 end]
    assert_match [post retry {space dead}] {200 *"Its id is in use*"done":1,"skipped":3\}}
    assert_equal [B TXSPACE.READ dead COUNT ALL WITHMETA] $kept
    assert_equal [llength [B TXSPACE.TXNS]] 1
    server kill
    server start
    assert_equal [C TXSPACE.READ jobs COUNT ALL] \
        [list {namesake {n 2}} [list free [list n 1 data \0\xff]]]
    assert_equal [json_values [get jobs {space jobs}] attempts] {0 0}
    assert_equal [ids {space dead}] {namesake locked stranger}
}

test "run now ends a delay and keeps the rest" {
    start_console
    A TXSPACE.WRITE jobs a LEASE 600000 FIELDS 2 n 1 m 2
    A TXSPACE.BEGIN
    A TXSPACE.TAKE jobs
    A TXSPACE.ROLLBACK DELAY 600000
    B TXSPACE.TAKE jobs WITHMETA BLOCK 0 -> blocks
    M MONITOR
    assert_equal [json_values [post run {space jobs}] done] 1
    B <- {[a [n 1 m 2] [version * attempts 1 ttl ~?????*]]}
    M <- ~*127.0.0.1*TXSPACE.WRITE*jobs*PARTIAL*
}

test "an action skips a job that is taken or has changed, and waits for no lock" {
    start_console {lock-timeout 600000}
    A TXSPACE.WRITE jobs a DELAY 600000 FIELDS 1 n 1
    set version [json_values [get jobs {space jobs}] version]
    A TXSPACE.CHANGE jobs ID a SET n 2
    assert_match [post delete [list space jobs version $version]] {*changed*"done":0,"skipped":1*}
    A TXSPACE.BEGIN
    A TXSPACE.TAKE jobs ID a
    foreach action {delete run} {
        assert_match [post $action {space jobs}] {*LOCKED*"done":0,"skipped":1*}
    }
    A SET absent v
    assert_match [post pause {space absent}] "409 LOCKED*"
    A TXSPACE.ROLLBACK
    A CLIENT PAUSE 600000 WRITE
    assert_match [post delete {space jobs}] "503 CLIENT PAUSE*"
    assert_equal [ids {space jobs}] a
}

test "actions work under any settings, in a paused space, and after a checkpoint" {
    start_console
    set kinds {
        {LOCKING OPTIMISTIC} {LOCKING NONE} {GRANULARITY SPACE} {GROUPBY n FAIR} {RATE 1 600000}
    }
    foreach settings $kinds {
        A TXSPACE.DEFINE $settings {*}$settings
        foreach id {a b c} {
            A TXSPACE.WRITE $settings $id DELAY 600000 FIELDS 1 n 1
        }
        assert_match [post pause [list space $settings]] "200 *"
    }
    A SAVE
    server restart
    foreach settings $kinds {
        assert_equal [json_values [get space [list space $settings]] isPaused] true
        assert_equal [json_values [post run [list space $settings]] done] 3
        assert_equal [json_values [post delete [list space $settings filter {ID b}]] done] 1
        assert_equal [ids [list space $settings state ready]] {a c}
    }
}

test "a prepared transaction is shown, and can be rolled back" {
    start_console
    A TXSPACE.WRITE jobs a FIELDS 1 n 1
    set txn [A TXSPACE.BEGIN]
    A TXSPACE.TAKE jobs
    A TXSPACE.PREPARE
    server restart
    assert_match [get space {space jobs}] "*\"txn\":\"$txn\",*\"state\":\"prepared\"*"
    assert_match [post rollback [list txn $txn]] "200 *"
    assert_match [get jobs {space jobs state ready}] {*"reason":"rolled back in the console"*}
}

test "an error ends an action, and loses no job" {
    start_console
    A TXSPACE.DEFINE jobs MAXATTEMPTS 5 DEADLETTER dead
    kill_job a 1 n 1
    A CONFIG SET maxmemory 1
    assert_match [post retry {space dead}] {*"error":"OOM*"done":0*}
    A CONFIG SET maxmemory 0
    A SET jobs text
    assert_match [post retry {space dead}] {*"error":"WRONGTYPE*"done":0*}
    assert_match [get jobs {space dead}] {*"attempts":1,*"reason":"no luck","source":"jobs"*}
}

test "actions need http-actions, POST and the page's own origin" {
    set port [set ::port [start_with_http {protected-mode no}]]
    A TXSPACE.WRITE jobs a FIELDS 1 n 1
    set actions {retry run delete pause resume rollback}
    foreach action $actions {
        assert_match [post $action {space jobs}] "403 Actions are off*"
    }
    A CONFIG SET http-actions yes
    foreach action $actions {
        assert_match [get $action {space jobs}] "405 *"
        foreach headers {
            {} {"Host: localhost"} {"Host: localhost" "Origin: null"}
            {"Host: localhost" "Origin: http://site.example"}
            {"Host: localhost:1" "Origin: http://localhost:2"}
            {"Host: localhost" "Origin: http://localhost" "Sec-Fetch-Site: cross-site"}
            {"Host: rebound.example" "Origin: http://rebound.example"}
        } {
            assert_match [get $action {space jobs} $headers POST] "403 *"
        }
    }
    assert_match [get jobs {space jobs} {"Host: rebound.example"}] "403 *"
    A TXSPACE.READ jobs -> {[a [n 1]]}
    A CONFIG SET requirepass pw
    set proxied [list "Host: queues.example" "Origin: https://queues.example"]
    assert_match [get delete {space jobs} $proxied POST] "401 *"
    assert_match [get delete {space jobs} [concat $proxied [as default]] POST] {200 *"done":1*}
}

test "a user sees and does only what its commands could" {
    start_console
    A TXSPACE.DEFINE jobs MAXATTEMPTS 5 DEADLETTER dead
    kill_job a 1 n 1
    foreach {user rules} {
        reader {~* +info +@read} counter {~* +info +txspace.info} local {~dead +@all -@admin}
        doubter {~* +@all -txspace.commit} keeper {~* +@all -txspace.take}
    } {
        A ACL SETUSER $user on >pw {*}$rules
    }
    assert_match [get jobs {space dead} [as reader]] {200 *"id":"a"*}
    assert_match [post delete {space dead} [as reader]] {*"error":"NOPERM*"done":0*}
    assert_match [post pause {space dead} [as reader]] "403 NOPERM*"
    assert_match [get jobs {space dead} [as counter]] "403 *txspace.browse*"
    assert_match [post delete {space dead} [as counter]] "403 *"
    foreach path {space jobs} {
        assert_match [get $path {space jobs} [as local]] "403 *"
    }
    foreach user {local keeper} {
        assert_match [post retry {space dead} [as $user]] {*"error":"NOPERM*"done":0*}
    }
    assert_match [post retry {space dead} [as doubter]] "403 *txspace.commit*"
    assert_match [get jobs {space dead}] {*"attempts":1,*"reason":"no luck"*}
    A TXSPACE.COUNT jobs -> 0

    set txn [A TXSPACE.BEGIN NAME private]
    A TXSPACE.TAKE dead
    B TXSPACE.TAKE elsewhere BLOCK 0 -> blocks
    foreach path {server spaces space jobs} {
        assert {![regexp "$txn|private|elsewhere" [get $path {space dead} [as local]]]}
    }
    assert_match [post rollback [list txn $txn] [as local]] "409 NOTXN*"
    A TXSPACE.COMMIT -> OK
}

test "nothing is shown or confirmed before it is durable" {
    if {[is_sanitized] || [catch {exec strace -o /dev/null true}]} {
        skip "strace cannot be used here"
    }
    set ::port [free_port]
    start_server_under {strace -D -f -o /dev/null -e trace=fdatasync
                        -e inject=fdatasync:delay_enter=200000} \
        [list http-port $::port http-actions yes appendfsync always]
    A PING
    set began [clock milliseconds]
    A send TXSPACE.WRITE jobs a FIELDS 1 n 1
    wait_for {[ids {space jobs}] eq "a"}
    assert {[clock milliseconds] - $began >= 200}
    A <- a
    set began [clock milliseconds]
    assert_equal [json_values [post delete {space jobs}] done] 1
    assert {[clock milliseconds] - $began >= 200}

    # Visitors that leave while their answers wait, and then the server does.
    A send SET k v
    for {set i 0} {$i < 70} {incr i} {
        set visitor [socket 127.0.0.1 $::port]
        puts $visitor "GET /api/server HTTP/1.0\n"
        close $visitor
    }
    server stop
}
