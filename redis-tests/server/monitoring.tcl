# INFO, SLOWLOG, MONITOR and http-port.

test "INFO has sections, which can be picked" {
    assert_equal [regexp -all -inline {# \w+} [A INFO CPU keyspace]] {{# CPU} {# Keyspace}}
    assert {![string match "*# Commandstats*" [A INFO]]}
    A INFO nonsense -> {""}
    assert_match [A info redis_version] 7.4.*
    assert_equal [A info process_id] [server pid]
    foreach line [split [string map {\r\n \n} [A INFO everything]] \n] {
        assert {[regexp {^(|# \w+|[\w.|-]+:.*)$} $line]}
    }
}

test "INFO counts commands, errors, keys and transactions" {
    A SET k v EX 1000
    A GET k
    A GET absent
    A INCR k -> -ERR
    A GET -> -ERR
    A TXSPACE.BEGIN
    A TXSPACE.COMMIT
    A TXSPACE.BEGIN
    A TXSPACE.ROLLBACK
    foreach {field value} {
        cmdstat_get calls=2,*,rejected_calls=1,failed_calls=0  errorstat_ERR count=2
        cmdstat_incr calls=1,*,failed_calls=1  keyspace_hits 1  keyspace_misses 1
        db0 keys=1,expires=1,*  commits 1  aborts_rollback 1
    } {
        assert_match [A info $field] $value
    }
    A CONFIG RESETSTAT
    assert_equal [list [A info commits] [A info total_error_replies]] {0 0}
}

test "SLOWLOG keeps the latest, cut to size" {slowlog-log-slower-than 0 slowlog-max-len 2} {
    A CLIENT SETNAME worker
    A SET k [string repeat v 200]
    A DEL {*}[lrepeat 40 k]
    lassign [A SLOWLOG GET] newest older
    assert_equal [lindex $newest 3 end] "... (10 more arguments)"
    assert_equal [lindex $older 3 2] "[string repeat v 128]... (72 more bytes)"
    assert_match [lrange $older 4 5] "127.0.0.1:* worker"
    A SLOWLOG LEN -> 2
    A CONFIG SET slowlog-log-slower-than -1
    A SLOWLOG RESET
    A SLOWLOG GET -> {[]}
}

test "MONITOR shows each command on one line, and a waiting one once" {
    B BLPOP list 0 -> blocks
    M MONITOR -> OK
    A SELECT 0
    A RPUSH list "a\r\n+\"\xff"
    assert_match [M read] {*.?????? \[0 127.0.0.1:*\] "SELECT" "0"}
    assert_equal [lindex [split [M read] \]] 1] { "RPUSH" "list" "a\r\n+\"\xff"}
    assert_match [M read] {* "BLPOP" "list" "0"}
    M RESET -> RESET
    A PING
    M PING -> PONG
}

proc metric {port name} {
    foreach line [split [lindex [http_get $port /metrics] 2] \n] {
        if {[string first "txspace_$name " $line] == 0} {
            return [lindex [split $line] end]
        }
    }
    fail "there is no metric $name"
}

test "/metrics follows commits, aborts, waits, deadlocks, syncs and spaces" {
    set port [start_with_http]
    foreach delay {{} {} {DELAY 600000}} {
        A TXSPACE.WRITE jobs * {*}$delay FIELDS 1 n 1
    }
    schedule {
        A: TXSPACE.BEGIN -> *
        B: TXSPACE.BEGIN -> *
        A: SET a 1 -> OK
        B: SET b 1 -> OK
        A: SET b 2 -> blocks
        B: SET a 2 -> -DEADLOCK
        A: <- OK
        A: TXSPACE.COMMIT -> OK
        A: TXSPACE.BEGIN -> *
        A: TXSPACE.TAKE jobs -> *
        C: TXSPACE.TAKE jobs WHERE n = 2 BLOCK 0 -> blocks
    }
    foreach {name value} {
        commits_total 1  {aborts_total{cause="deadlock"}} 1  deadlocks_total 1  open_transactions 1
        {space_entries{db="0",space="jobs"}} 3  {space_taken{db="0",space="jobs"}} 1
        {space_paused{db="0",space="jobs"}} 0
        {space_delayed{db="0",space="jobs"}} 1  {space_waiters{db="0",space="jobs"}} 1
        {space_writes_total{db="0",space="jobs"}} 3
    } {
        assert_equal "$name [metric $port $name]" "$name $value"
    }
    assert {[metric $port lock_waits_total] >= 1 && [metric $port sync_seconds_count] >= 4}
}

test "metrics follow the jobs of a space" {
    set port [start_with_http]
    A TXSPACE.DEFINE jobs MAXATTEMPTS 2 DEADLETTER dead
    A pipeline [lrepeat 5 {TXSPACE.WRITE jobs * FIELDS 1 n 1}]
    A TXSPACE.TAKE jobs COUNT 3
    A pipeline [concat {*}[lrepeat 2 {TXSPACE.BEGIN {TXSPACE.TAKE jobs} TXSPACE.ROLLBACK}]]
    A TXSPACE.READ dead BLOCK 0
    set labels {{db="0",space="jobs"}}
    foreach {name value} {writes 5 completions 3 attempts 2 dead_letters 1} {
        assert_equal "$name [metric $port space_${name}_total$labels]" "$name $value"
    }
    wait_for {[metric $port space_oldest_ready_seconds$labels] == 1}
}

test "any name makes one well-formed line of metrics" {
    set port [start_with_http]
    A TXSPACE.WRITE "a\"\\\n\xff\xc3\xa9\xed\xa0\x80" * FIELDS 1 n 1
    set label [string map {E \xc3\xa9} {a\"\\\\\\x0a\\xffE\\xed\\xa0\\x80}]
    assert_equal [metric $port "space_entries{db=\"0\",space=\"$label\"}"] 1
    foreach line [split [string trim [lindex [http_get $port /metrics] 2]] \n] {
        assert {[regexp {^(# (HELP|TYPE) .*|\w+(\{(\w+="([^"\\]|\\["\\])*",?)+\})? [\d.]+)$} $line]}
    }
}

test "http-port is for localhost by name" {
    set port [start_with_http]
    foreach {request status} {
        {/other} 404  {/ {} POST} 405  {/ {} HEAD} 200  {/ {"Host: localhost:1"}} 200
        {/ {"Host: [::1]:1"}} 200  {/ {"Host: attacker.example"}} 403
    } {
        assert_equal [lindex [http_get $port {*}$request] 0] $status
    }
    assert_refused [list --port [free_port] --http-port $port] "*is in use*--http-port"
}

test "http-port is behind the password" {
    set port [start_with_http {requirepass se:cret}]
    foreach {credentials status} [list \
        "" 401  "Bearer wrong" 401  "Basic" 401  "Basic !" 401  "Bearer se:cret" 200 \
        "Basic [binary encode base64 me:se]" 401  "Basic [binary encode base64 me:se:cret]" 200] {
        foreach path {/ /metrics} {
            set response [http_get $port $path [list "Authorization: $credentials"]]
            assert_equal [lindex $response 0] $status
        }
    }
}

test "idle HTTP connections leave the log its descriptors" {
    set port [free_port]
    start_server_under {prlimit --nofile=80} [list http-port $port]
    A PING
    set idlers [lmap - [lrepeat 90 x] {socket 127.0.0.1 $port}]
    wait_for {[llength [glob /proc/[server pid]/fd/*]] > 60}
    A SAVE -> OK
    lmap idler $idlers {close $idler}
    assert_equal [lindex [http_get $port /] 0] 200
}
