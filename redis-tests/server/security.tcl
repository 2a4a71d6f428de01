# Passwords, protected mode, TLS and what a client must not reach.

test "nothing but logging in works without the password" {requirepass secret} {
    A GET k -> -NOAUTH
    A HELLO 3 -> -NOAUTH
    foreach wrong {"" secre secrets SECRET secret\0} {
        A AUTH $wrong -> -WRONGPASS
    }
    A AUTH admin secret -> -WRONGPASS
    A HELLO 3 AUTH default wrong -> -WRONGPASS
    A SUBSCRIBE news -> -NOAUTH
    A AUTH secret -> OK
    A SET k v -> OK
    A RESET
    A GET k -> -NOAUTH
    B HELLO 3 AUTH default secret -> =%7
    assert_equal [B info acl_access_denied_auth] 7
}

test "requests are small before AUTH, and may be large straight after it" {requirepass secret} {
    A write "*11\r\n"
    A <- "-ERR Protocol error: unauthenticated multibulk length"
    B write "*2\r\n\$4\r\nAUTH\r\n\$20000\r\n"
    B <- "-ERR Protocol error: unauthenticated bulk length"
    assert_equal [C pipeline [list {AUTH secret} [list SET k [string repeat v 20000]] \
                                  {SETRANGE k 1999999 x} {GETRANGE k 0 1}]] {OK OK 2000000 vv}
    assert_equal [string length [lindex [D pipeline {{AUTH secret} {GET k}}] 1]] 2000000
}

test "a new password leaves open connections as they are" {
    A AUTH secret -> "-ERR AUTH <password> called without*"
    A CONFIG SET requirepass secret
    A PING -> PONG
    B PING -> -NOAUTH
    A CONFIG SET requirepass ""
    B PING -> PONG
}

test "passwords stay out of SLOWLOG, MONITOR and logs" {slowlog-log-slower-than 0 loglevel debug} {
    M MONITOR
    A CONFIG SET timeout 500 requirepass hunter2
    A AUTH hunter2
    A AUTH default hunter22 -> -WRONGPASS
    A HELLO 2 AUTH default hunter2
    set shown "[M read] [M read] [M read] [A SLOWLOG GET -1] [server output]"
    assert_match $shown {*"AUTH" "(redacted)"*CONFIG SET timeout 500 requirepass (redacted)*}
    assert {![string match *hunter2* $shown]}
}

test "no path can be changed at run time" {
    foreach name {dir logfile pidfile unixsocket dbfilename import-rdb tls-key-file} {
        A CONFIG SET $name [scratch_path elsewhere] -> "-ERR *protected config"
    }
}

test "data files are for their owner alone" {
    set directory [scratch_path new]
    start_server_under {sh -c {umask 0; exec "$0" "$@"}} [list dir $directory]
    server restart [list dir $directory/made]
    A SAVE
    foreach path [list $directory/made {*}[glob $directory/made/*]] {
        assert {([file attributes $path -permissions] & 0o077) == 0}
    }
}

test "HTTP on the RESP port is dropped before its body runs" {
    foreach method {POST GET PUT} {
        A write "$method / HTTP/1.1\r\nHost: localhost\r\n\r\nSET k v\r\n"
        A <- closed
        A drop
    }
    B EXISTS k -> 0
}

# Starts a server in a network of its own, in which 192.0.2.1 stands for another machine. Returns
# the process, the words that run a program in that network, and a redis-cli that always gets in.
proc start_in_own_network {args} {
    if {[catch {exec unshare -rn ip link set lo up}]} {
        skip "network namespaces are not allowed here"
    }
    set socket [scratch_path socket]
    set process [Process new unshare -rn \
        sh -c {ip link set lo up && ip address add 192.0.2.1/32 dev lo && exec "$@"} - \
        $::suite::server_program --dir [scratch_path data] --unixsocket $socket {*}$args]
    wait_for {[string match "*Ready to accept*" [$process output]]}
    list $process [list nsenter -t [$process pid] -U -n --preserve-credentials] \
        [list redis-cli -s $socket]
}

test "by default only loopback is listened on" {
    lassign [start_in_own_network --http-port 8080] - inside
    assert_equal [lsort [regexp -all -inline {\S+:\d+} [exec {*}$inside ss -Htln]]] \
        {127.0.0.1:6379 127.0.0.1:8080}
}

test "protected mode shuts other machines out until there is a password" {
    lassign [start_in_own_network --bind * --http-bind * --http-port 8080] - inside admin
    set remote [list {*}$inside redis-cli -h 192.0.2.1]
    set status [list {*}$inside tclsh << {
        package require http
        puts [http::ncode [http::geturl http://192.0.2.1:8080/]]
    }]
    assert_match [run_program {*}$remote PING] "*DENIED *requirepass*"
    assert_equal [exec {*}$status] 403
    assert_equal [exec {*}$inside redis-cli PING] PONG
    exec {*}$admin CONFIG SET protected-mode no
    assert_equal [exec {*}$remote PING] PONG
    assert_equal [exec {*}$status] 200
    set jobs [lmap word $status {string map {8080/ 8080/api/jobs?space=a} $word}]
    assert_equal [exec {*}$jobs] 403
    exec {*}$admin CONFIG SET http-actions yes
    assert_equal [exec {*}$jobs] 200
    exec {*}$admin CONFIG SET protected-mode yes requirepass secret
    assert_equal [exec {*}$remote --no-auth-warning -a secret PING] PONG
    assert_equal [exec {*}$status] 401
}

test "keepalive ends the transaction of a host that vanishes" {
    lassign [start_in_own_network --tcp-keepalive 1] - inside admin
    set worker [Process new {*}$inside redis-cli]
    $worker write "TXSPACE.BEGIN\nSET k v\n"
    wait_for {[string match *OK* [$worker output]]}
    exec {*}$inside ip link set lo down
    wait_for {[string match *aborts_disconnect:1* [exec {*}$admin INFO transactions]]}
    assert {[$worker running]}
}

# Makes a key and a certificate, which is its own authority. Returns their paths.
# Returns a redis-cli for the TLS port.
proc start_with_tls {directives} {
    lassign [make_certificate server] key certificate
    set port [free_port]
    start_server server [list tls-port $port tls-key-file $key tls-cert-file $certificate \
                             {*}$directives]
    list redis-cli -p $port --tls --cacert $certificate
}

test "TLS carries small and large requests, and survives plain text" {
    set cli [start_with_tls {tls-auth-clients no}]
    set value [string repeat 0123456789 600000]
    assert_equal [exec {*}$cli -x SET k << $value] OK
    assert {[exec {*}$cli GET k] eq $value}
    assert {![string match *PONG* [run_program {*}[lrange $cli 0 2] PING]]}
    set taker [Process new {*}$cli BLPOP list 0]
    wait_for {[A info blocked_clients] == 1}
    A RPUSH list item
    assert_equal [$taker wait] 0
    assert_match [$taker output] *item*
}

test "clients' certificates are checked" {
    lassign [make_certificate known] key certificate
    lassign [make_certificate stranger] other_key other_certificate
    set cli [start_with_tls [list tls-ca-cert-file $certificate]]
    set known [list --key $key --cert $certificate]
    set stranger [list --key $other_key --cert $other_certificate]
    foreach {demand admitted} {yes {1 0 0} optional {1 0 1} no {1 1 1}} {
        server restart [list tls-auth-clients $demand]
        assert_equal [lmap identity [list $known $stranger {}] {
            string match *PONG* [run_program {*}$cli {*}$identity PING]
        }] $admitted
    }
}

test "tls-protocols decides the version" {
    set port [lindex [start_with_tls {tls-auth-clients no tls-protocols TLSv1.3}] 2]
    assert_equal [lmap version {-tls1_2 -tls1_3} {
        catch {exec openssl s_client -connect 127.0.0.1:$port $version << "" 2>@1}
    }] {1 0}
}

test "TLS that cannot work stops start-up" {
    lassign [make_certificate server] key certificate
    lassign [make_certificate other] other_key
    set base [list --port 0 --tls-port [free_port] --dir [scratch_path data]]
    assert_refused $base "*needs tls-cert-file and tls-key-file"
    lappend base --tls-cert-file $certificate --tls-key-file $key
    assert_refused $base "*set tls-ca-cert-file, or 'tls-auth-clients no'"
    lappend base --tls-auth-clients no
    assert_refused [concat $base --tls-cert-file absent] "*'tls-cert-file absent'*No such file*"
    assert_refused [concat $base --tls-key-file $other_key] "*tls-key-file*mismatch"
    assert_refused [concat $base --tls-protocols TLSv1.1] "*only TLSv1.2 and TLSv1.3*"
    assert_refused [concat $base --tls-ciphers NONSENSE] "*'tls-ciphers NONSENSE'*"
}
